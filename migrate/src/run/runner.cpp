#include "migrate/src/run/runner.hpp"

#include <algorithm>
#include <array>

#include <fmt/format.h>

#include "formula/src/values/overloaded.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/report/report_text.hpp"
#include "migrate/src/run/catch_up.hpp"
#include "migrate/src/run/checksum.hpp"
#include "migrate/src/run/fixed_point.hpp"
#include "migrate/src/run/replacement.hpp"
#include "migrate/src/run/snapshots.hpp"
#include "migrate/src/server/archive.hpp"
#include "migrate/src/server/live_details.hpp"
#include "query/src/client/error_codes.hpp"
#include "query/src/session/stored_schema.hpp"

namespace remold::migration {
namespace {

/// An online index build also fails on a duplicate that existed only for a moment, so it is retried.
constexpr int most_index_builds = 3;
constexpr int most_comparisons = 4;

/// Error codes for a value that a column or check rejects, and for a table definition that the server rejects.
constexpr std::array refused_values = {1048U, 1264U, 1265U, 1292U, 1300U, 1366U, 1406U, 1690U, 1977U,
                                       3140U, 3141U, 3157U, 3643U, 3819U, 4025U, 4037U, 4038U, 4040U};
constexpr std::array refused_definitions = {1005U, 1054U, 1059U, 1064U, 1067U, 1071U, 1075U, 1089U, 1101U,
                                            1118U, 1139U, 1273U, 1436U, 1553U, 1674U, 1785U, 1822U, 1826U,
                                            1846U, 1901U, 3102U, 3548U, 3750U, 3770U, 3780U, 3812U, 3813U,
                                            3814U, 3815U, 3818U, 3820U, 3822U, 3823U, 3959U, 6125U};

/// What an undoing finds where someone has dropped the table or the constraint already.
constexpr std::array already_gone = {1091U, 1146U};

bool isAmong(const ServerError& error, std::span<const unsigned> codes) {
    return std::ranges::count(codes, error.code()) > 0;
}

/// Whether the error comes from a value in the rows, and so would come again.
bool isAboutRows(const ServerError& error) {
    return error.code() == sql::error_code::duplicate_key || isAmong(error, refused_values);
}

Violation serversViolation(const std::string& table, const ServerError& error) {
    return {.table = table,
            .rule = "server",
            .rows = 1,
            .detail = fmt::format("what the server allows: {}", error.what()),
            .advice = "correct that row and any like it, or convert them with @convert(...)"};
}

bool isChecksum(const Step& step) {
    return std::holds_alternative<Checksum>(step.work) || std::holds_alternative<CircularChecksum>(step.work);
}

std::map<std::string, Ddl> ddlSteps(const Plan& plan) {
    std::map<std::string, Ddl> statements;
    for (const auto& step : plan.steps) {
        if (const auto* ddl = std::get_if<Ddl>(&step.work)) statements[step.name] = *ddl;
        if (step.undo) statements["undo." + step.name] = *step.undo;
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
    return !cutOverHasBegun(plan_, steps_) && !hasCutOver();
}

void Runner::perform(const Step& step, Report& report) {
    const auto& name = step.name;
    if (steps_.done(name)) return;
    context_.monitor.checkStop();
    context_.monitor.step(heading(step));
    Pass pass{.step = name, .table = step.table};
    if (const auto other = std::ranges::find(plan_.steps, step.beside, &Step::name); other != plan_.steps.end())
        pass.meanwhile = [&, other] { perform(*other, report); };

    const auto label = [&](const std::string& physical) {
        const auto& all = plan_.cut_over.replacements;
        return std::ranges::find(all, physical, &Replacement::physical)->table;
    };
    // Checksums, validations and the last wait are never marked as done: until the cut-over, a resumed run does them
    // again.
    std::visit(
        Overloaded{
            [&](const Ddl& ddl) {
                retryWhileBusy(context_.monitor, context_.records, [&] { steps_.attempt(name, ddl, true); });
            },
            [&](const Backfill& backfill) {
                steps_.markDone(name, std::to_string(runBackfill(context_, run_, pass, backfill)));
            },
            [&](const Checksum& checksum) {
                if (!copiesAreFinal(checksum.copy.source, plan_, steps_)) runChecksum(context_, run_, pass, checksum);
            },
            [&](const CatchUp&) {
                context_.retryOnLocks("a change log", [&] {
                    catchUp(context_.main, context_.monitor, plan_.cut_over.logs, small_remainder);
                });
            },
            [&](const CircularChecksum& checksum) {
                for (std::uint64_t repaired = 1; std::exchange(repaired, 0) > 0;) {
                    for (const auto& copy : checksum.copies)
                        repaired += runChecksum(context_, run_, {name + copy.target, label(copy.source)}, {copy});
                }
            },
            [&](const Validation& validation) { validateWithRetry(context_, validation, report); },
            [&](const FixedPoint& fixed_point) {
                const auto run = [&](const std::string& round, const Backfill& backfill) {
                    perform({name + "." + round, step.stage, step.purpose, backfill, {}, label(backfill.table)},
                            report);
                };
                if (reachFixedPoint(context_, fixed_point, run, report)) steps_.markDone(name);
            },
            [&](const Reindex& indexing) { reindex(context_, indexing, report); },
            [&](const AwaitSnapshots&) {
                awaitSnapshots(context_);
                if (step.stage != Stage::Approach) steps_.markDone(name);
            },
            [&](const Analyze& analyze) {
                context_.main.rows(analyze.sql());
                steps_.markDone(name);
            },
        },
        step.work);
}

/// A copy is made like its table, and kept in step by triggers; so neither may have been changed by hand.
void Runner::requireIntact() {
    const auto is_done = [&](const Step& step) { return steps_.done(step.name); };
    const bool relinked = std::ranges::any_of(plan_.stages(Stage::Relink, Stage::Relink), is_done);
    for (auto [table, triggers] : plan_.cut_over.triggers) {
        std::erase_if(triggers, [&](const std::string& trigger) {
            return std::ranges::none_of(plan_.steps, [&](const Step& step) {
                const auto* ddl = std::get_if<Ddl>(&step.work);
                return ddl != nullptr && ddl->trigger == trigger && is_done(step);
            });
        });
        if (!hasTriggers(context_.records, table, triggers))
            throw StartOver{"the triggers that follow the writes to " + tableLabel(table) + " are gone"};
    }
    for (const auto& replacement : plan_.cut_over.replacements) {
        if (!relinked && !replacement.is_new &&
            readDefinitionHash(context_, replacement.physical) != replacement.definition_hash)
            throw StartOver{tableLabel(replacement.physical) +
                            ", its triggers or the foreign keys to it have been changed by hand"};
    }
}

/// The server has refused a row. Validating says which rule that breaks, and how many others do.
bool Runner::refuse(const Step& step, const ServerError& error, Report& report) {
    for (const auto& each : plan_.stages(Stage::Validate, Stage::Validate)) {
        if (!std::holds_alternative<CatchUp>(each.work) || step.stage == Stage::Tighten) perform(each, report);
    }
    if (report.violations.empty() && !plan_.cut_over.logs.empty()) validateLogged(report);
    if (!report.violations.empty()) return true;
    if (error.code() == sql::error_code::duplicate_key && step.stage == Stage::Tighten) return false;
    report.violations.push_back(serversViolation(step.table, error));
    return true;
}

/// A copy that follows by a change log can be behind its table, so it is the preview that looks at the rows.
void Runner::validateLogged(Report& report) {
    Report found;
    for (const auto& preview : plan_.previews) {
        if (preview.hasRules()) validateWithRetry(context_, preview, found);
    }
    std::ranges::copy_if(found.violations, std::back_inserter(report.violations),
                         [](const Violation& each) { return each.rule != revert_rule; });
}

bool Runner::prepare(const Step& step, Report& report) {
    for (int attempt = 1;; ++attempt) {
        try {
            perform(step, report);
            return true;
        } catch (const ConnectionLost&) {
            throw;
        } catch (const ServerError& error) {
            const bool first_try = !run_.facts.fallback_tables.contains(step.table);
            const auto table = tableLabel(step.table);
            if (first_try && context_.main.dialect().refusesAlgorithm(error.code()))
                throw StartOver{"the server refuses to build an index of " + table + " beside writes", step.table};
            if (!isAboutRows(error)) {
                // An empty shadow is where the new layout is first tried.
                if (step.stage == Stage::Shadow || error.code() == sql::error_code::table_access_denied ||
                    isAmong(error, refused_definitions))
                    giveUp(heading(step), error);
                throw;
            }
            if (first_try && isChecksum(step) && error.code() == sql::error_code::duplicate_key && !run_.offline)
                throw StartOver{"the copy of " + table + " has rows that the table has lost", step.table};
            if (refuse(step, error, report)) return false;
            if (attempt < most_index_builds) continue;
            report.violations.push_back(serversViolation(step.table, error));
            return false;
        }
    }
}

bool Runner::prepare(Report& report, Stage last) {
    compared_since_ = *context_.records.value("SELECT NOW()");
    const auto is_clean = [&] { return report.violations.empty() && report.losses.empty(); };
    for (const auto& step : plan_.stages(Stage::Shadow, last)) {
        // One refusal lists the violations of all tables.
        if (step.stage != Stage::Validate && !is_clean()) break;
        if (!prepare(step, report) || (step.stage == Stage::Rounds && !is_clean())) return false;
    }
    return is_clean();
}

bool Runner::cutOver(Report& report) {
    try {
        return runCutOver(context_, run_, plan_, to_, compared_since_, steps_, report);
    } catch (const ServerError& error) {
        if (!(isAboutRows(error) || isAmong(error, refused_definitions)) || !canUndo()) throw;
        const auto& all = plan_.cut_over.replacements;
        const auto locked = std::ranges::find_if(
            all, [&](const Replacement& each) { return each.locked && !steps_.done(each.counted_by); });
        const bool logged = !plan_.cut_over.logs.empty();
        if (!isAboutRows(error) || (locked == all.end() && !logged))
            giveUp("Post-alter: swapping in the new layout", error);
        if (logged) validateLogged(report);
        if (report.violations.empty())
            report.violations.push_back(serversViolation((locked != all.end() ? *locked : all.front()).table, error));
        return false;
    }
}

void Runner::giveUp(const std::string& step, const ServerError& error) {
    undo();
    throw Undone(fmt::format("the server refuses the step '{}': {}\nNothing was changed.", step, error.what()),
                 error.code());
}

Runner::Outcome Runner::reachCutOver(Report& report, bool only_prepare) {
    const bool resumed = steps_.hasRecords();
    for (int comparisons = 1;; ++comparisons) {
        try {
            if (canUndo()) {
                if (resumed || comparisons > 1) requireIntact();
                if (!prepare(report, only_prepare ? Stage::Validate : Stage::Approach)) return Outcome::Refused;
                if (only_prepare) return Outcome::Prepared;
                requireIntact();
            } else if (swapIsPending(plan_, steps_)) {
                compared_since_ = *context_.records.value("SELECT NOW()");
                for (const auto& step : plan_.steps) {
                    if (isChecksum(step) || std::holds_alternative<AwaitSnapshots>(step.work)) perform(step, report);
                }
            }
            return cutOver(report) ? Outcome::Done : Outcome::Refused;
        } catch (const Irreparable& rows) {
            if (canUndo())
                throw StartOver{"the copy of " + tableLabel(rows.table) + " cannot be made equal to it", rows.table};
            throw Error(fmt::format("the copy of {} cannot be made equal to it", tableLabel(rows.table)));
        } catch (const OutOfStep& copy) {
            const auto problem =
                fmt::format("{} has been written to in a way that its copy does not follow", tableLabel(copy.table));
            context_.monitor.log(LogEntry::Kind::Notice, "The " + problem + ", so the two are compared again");
            if (comparisons < most_comparisons) continue;
            if (!canUndo()) throw Error(problem);
            undo();
            throw Undone(fmt::format("{}, again and again.\nNothing was changed.{}", problem,
                                     run_.offline ? " Stop the writers, or leave out --offline." : ""),
                         0);
        }
    }
}

Runner::Outcome Runner::complete(Report& report, bool only_prepare) {
    if (std::exchange(run_.prepared, false)) context_.journal.update(run_);
    try {
        const auto outcome = hasCutOver() ? Outcome::Done : reachCutOver(report, only_prepare);
        if (outcome == Outcome::Refused) undo();
        run_.prepared = outcome == Outcome::Prepared;
        if (run_.prepared) context_.journal.update(run_);
        for (const auto& each : plan_.cut_over.replacements) {
            if (steps_.done(each.counted_by) && !each.is_new)
                noteRows(report, each.table, std::stoull(steps_.note(each.counted_by)));
        }
        if (outcome != Outcome::Done) return outcome;
    } catch (const StartOver&) {
        undo();
        throw;
    }
    for (const auto& step : plan_.stages(Stage::Detach, Stage::Repair)) perform(step, report);
    finish(report);
    return Outcome::Done;
}

void Runner::finish(Report& report) {
    for (const auto& tally : plan_.tallies) countKept(context_, tally, report);
    run_.archive = trimArchive(context_, plan_.archive, plan_.irreplaceable);

    auto runs = context_.journal.runs();
    Run* earlier = run_.takesBack() != 0 ? &*std::ranges::find(runs, run_.takesBack(), &Run::id) : nullptr;
    if (earlier != nullptr) {
        auto spent = std::exchange(earlier->archive, trimArchive(context_, plan_.unclaimed));
        for (const auto& entry : earlier->archive.dropped_tables) spent.dropped_tables.erase(entry.first);
        dropArchive(context_, spent);
        earlier->state = RunState::RolledBack;
        for (const auto& kept : earlier->archive.values) {
            report.notes.push_back(fmt::format(
                "{} of {} had old values kept that are not put back, since the row is gone, has another key, or was "
                "written over; `remold losses` lists them",
                counted(countRows(context_.records, kept.storage), "row"), formula::excerpt(kept.old_table)));
            context_.monitor.log(LogEntry::Kind::Notice, report.notes.back());
        }
    }
    runs.back() = run_;
    if (plan_.numbers_rows) releaseRowNumbers(context_, runs);
    for (const auto& loss : report.losses) run_.losses += loss.rows;
    run_.state = RunState::Done;
    run_.facts.tables.clear();
    context_.journal.finish(run_, earlier);
}

void Runner::undo() {
    run_.state = RunState::Undoing;
    run_.prepared = false;
    context_.journal.update(run_);
    if (sql::readStoredVersion(context_.records.unlogged()).swapping)
        context_.records.execute(Journal::markSwappingSql(false));
    const auto steps = plan_.stages(Stage::Shadow, Stage::Relink);
    for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
        if (!step->undo || !steps_.done(step->name)) continue;
        context_.monitor.checkStop();
        context_.monitor.step("Undo: taking back the unfinished work");
        try {
            retryWhileBusy(context_.monitor, context_.records,
                           [&] { steps_.attempt("undo." + step->name, *step->undo, true); });
        } catch (const ServerError& error) {
            if (!isAmong(error, already_gone)) throw;
        }
    }
    run_.state = RunState::Undone;
    run_.facts.tables.clear();
    context_.journal.finish(run_);
}

}  // namespace remold::migration
