#include "migrate/src/run/runner.hpp"

#include <algorithm>
#include <array>

#include <fmt/format.h>

#include "formula/src/values/overloaded.hpp"
#include "migrate/src/run/chunker.hpp"
#include "migrate/src/run/cut_over.hpp"
#include "migrate/src/run/fixed_point.hpp"
#include "migrate/src/server/archive.hpp"
#include "migrate/src/server/large_tables.hpp"
#include "query/src/client/error_codes.hpp"
#include "query/src/session/stored_schema.hpp"

namespace remold::migration {
namespace {

/// An online index build also fails on a duplicate that existed only for a moment, so it is retried.
constexpr int most_index_builds = 3;

/// Error codes for a value that a column or check rejects, and for a table definition that the server rejects.
constexpr std::array refused_values = {1048U, 1264U, 1265U, 1292U, 1300U, 1366U, 1406U, 1690U, 1977U,
                                       3140U, 3141U, 3157U, 3643U, 3819U, 4025U, 4037U, 4038U, 4040U};
constexpr std::array refused_definitions = {1005U, 1054U, 1059U, 1064U, 1067U, 1071U, 1075U, 1089U, 1101U,
                                            1118U, 1139U, 1273U, 1436U, 1553U, 1674U, 1822U, 1826U, 1846U,
                                            1901U, 3102U, 3548U, 3750U, 3770U, 3780U, 3812U, 3813U, 3814U,
                                            3815U, 3818U, 3820U, 3822U, 3823U, 3959U, 6125U};

bool isAmong(const ServerError& error, std::span<const unsigned> codes) {
    return std::ranges::count(codes, error.code()) > 0;
}

/// Whether a value in the rows caused the error, so that a retry would fail too.
bool isAboutRows(const ServerError& error, const Step& step) {
    if (error.code() != sql::error_code::duplicate_key) return isAmong(error, refused_values);
    const auto* ddl = std::get_if<Ddl>(&step.work);
    return ddl != nullptr && ddl->algorithm != Algorithm::Online;
}

bool refuse(const Step& step, const ServerError& error, Report& report) {
    report.violations.push_back({.table = step.table,
                                 .rule = "server",
                                 .rows = 1,
                                 .detail = fmt::format("what the server allows: {}", error.what()),
                                 .advice = "correct that row and any like it, or convert them with @convert(...)"});
    return false;
}

std::string undoName(const Step& step, std::size_t number) {
    return fmt::format("undo.{}.{}", step.name, number);
}

std::map<std::string, Ddl> ddlSteps(const Plan& plan) {
    std::map<std::string, Ddl> statements;
    const auto add = [&](const std::string& name, const Work& work) {
        if (const auto* ddl = std::get_if<Ddl>(&work)) statements[name] = *ddl;
    };
    for (const auto* steps : {&plan.preparation, &plan.cut_over.locked, &plan.cut_over.unlocked, &plan.cleanup}) {
        for (const auto& step : *steps) {
            add(step.name, step.work);
            for (std::size_t i = 0; i < step.undo.size(); ++i) add(undoName(step, i), step.undo[i]);
        }
    }
    return statements;
}

}  // namespace

void noteRows(Report& report, const std::string& table, std::optional<std::uint64_t> rows) {
    const auto impact = std::ranges::find(report.tables, table, &TableImpact::table);
    if (impact != report.tables.end()) impact->rows = rows;
}

Runner::Runner(RunContext& context, Run run, const Plan& plan, Schema to)
    : context_(context), run_(std::move(run)), plan_(plan), to_(std::move(to)), steps_(context, run_, ddlSteps(plan)) {}

bool Runner::hasCutOver() {
    return sql::readStoredVersion(context_.records.unlogged()).version == run_.id;
}

bool Runner::canUndo() {
    return !cutOverHasBegun(plan_.cut_over, steps_) && !hasCutOver();
}

bool Runner::hasStaleCopy() {
    return !plan_.cut_over.untouched.empty() && canUndo() && firstTouched(context_.records, plan_.cut_over.untouched);
}

void Runner::perform(const std::string& name, const Work& work, Report& report,
                     const std::function<void()>& meanwhile) {
    if (steps_.done(name)) return;
    context_.monitor.checkStop();
    std::visit(Overloaded{
                   [&](const Ddl& ddl) {
                       retryWhileBusy(context_.monitor, context_.records, [&] { steps_.attempt(name, ddl, true); });
                   },
                   [&](const Backfill& backfill) {
                       steps_.markDone(name, std::to_string(runBackfill(context_, run_, name, backfill, meanwhile)));
                   },
                   [&](const Mark& mark) {
                       context_.retryOnLocks(tableLabel(mark.table),
                                             [&] { steps_.markDone(name, *context_.main.value(mark.sql())); });
                   },
                   // Never marked as done, so that a run resumed before the cut-over validates again.
                   [&](const Validation& validation) { validateWithRetry(context_, validation, report); },
                   [&](const FixedPoint& fixed_point) {
                       const auto run = [&](const std::string& round, const Backfill& backfill) {
                           perform(name + "." + round, backfill, report);
                       };
                       if (reachFixedPoint(context_, fixed_point, run, report)) steps_.markDone(name);
                   },
                   [&](const Reindex& indexing) { reindex(context_, indexing, report); },
               },
               work);
}

std::function<void()> Runner::workBeside(const Step& step, Report& report) {
    if (step.beside.empty()) return {};
    const auto other = std::ranges::find(plan_.preparation, step.beside, &Step::name);
    if (other == plan_.preparation.end()) return {};
    return [this, other, &report] {
        context_.monitor.step(heading(*other));
        perform(other->name, other->work, report);
    };
}

bool Runner::prepare(Report& report) {
    for (const auto& step : plan_.preparation) {
        if (step.phase > Phase::Validate && !report.violations.empty()) break;
        if (steps_.done(step.name)) continue;
        context_.monitor.step(heading(step));
        try {
            perform(step.name, step.work, report, workBeside(step, report));
        } catch (const ServerError& error) {
            // Retrying cannot help, and while the run stayed unfinished its triggers would reject the application's
            // writes of such rows.
            if (isAboutRows(error, step)) return refuse(step, error, report);
            if (!isAmong(error, refused_definitions)) throw;
            giveUp(heading(step), error);
        }
    }
    if (run_.strict) {
        for (const auto& tally : plan_.tallies) countKept(context_, tally, report);
    }
    return report.violations.empty() && report.losses.empty();
}

bool Runner::validate(Report& report) {
    report.violations.clear();
    for (const auto& step : plan_.preparation) {
        if (std::holds_alternative<Validation>(step.work)) perform(step.name, step.work, report);
    }
    return report.violations.empty();
}

bool Runner::cutOver(Report& report) {
    try {
        return runCutOver(context_, run_, plan_.cut_over, to_, steps_, report);
    } catch (const StaleCopy& stale) {
        undo();
        throw Undone(fmt::format("{} was written to during this --offline migration, and its converted copy lacks "
                                 "that.\nNothing was changed. Stop the writers, or leave out --offline.",
                                 tableLabel(stale.table)),
                     0);
    } catch (const ServerError& error) {
        if (!isAmong(error, refused_definitions) || !canUndo()) throw;
        giveUp("Post-alter: swapping in the new layout", error);
    }
}

void Runner::giveUp(const std::string& step, const ServerError& error) {
    undo();
    throw Undone(fmt::format("the server refuses the step '{}': {}\nNothing was changed.", step, error.what()),
                 error.code());
}

bool Runner::complete(Report& report) {
    bool accepted = true;
    for (int builds = 1; canUndo(); ++builds) {
        try {
            accepted = prepare(report);
            break;
        } catch (const ServerError& error) {
            if (error.code() != sql::error_code::duplicate_key) throw;
            // The index may be built before validation runs, so validate now to report any duplicates that remain.
            accepted = validate(report);
            if (!accepted) break;
            if (builds == most_index_builds) throw;
        }
    }
    if (!accepted || (!hasCutOver() && !cutOver(report))) {
        undo();
        return false;
    }
    for (const auto& step : plan_.cleanup) perform(step.name, step.work, report);

    for (const auto& tally : plan_.tallies) countKept(context_, tally, report);
    for (const auto& [step, table] : plan_.counted_by) noteRows(report, table, std::stoull(steps_.note(step)));
    run_.archive = trimArchive(context_, plan_.archive);
    auto runs = context_.journal.runs();
    if (run_.undoes != 0)
        dropArchive(context_, std::exchange(std::ranges::find(runs, run_.undoes, &Run::id)->archive, {}));
    runs.back() = run_;
    if (plan_.numbers_rows) releaseRowNumbers(context_, runs);
    for (const auto& loss : report.losses) run_.losses += loss.rows;
    run_.state = RunState::Done;
    context_.journal.finish(run_);
    return true;
}

void Runner::undo() {
    run_.state = RunState::Undoing;
    context_.journal.update(run_);
    if (sql::readStoredVersion(context_.records.unlogged()).swapping)
        context_.records.execute(Journal::markSwappingSql(false));
    Report unused;
    for (auto step = plan_.preparation.rbegin(); step != plan_.preparation.rend(); ++step) {
        for (std::size_t i = 0; steps_.done(step->name) && i < step->undo.size(); ++i) {
            context_.monitor.step("Undo: taking back the unfinished work");
            perform(undoName(*step, i), step->undo[i], unused);
        }
    }
    run_.state = RunState::Undone;
    context_.journal.finish(run_);
}

}  // namespace remold::migration
