#include "migrate/src/run/cut_over.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/run/catch_up.hpp"
#include "migrate/src/run/cut_over_locks.hpp"
#include "migrate/src/run/hand_over.hpp"
#include "migrate/src/run/replacement.hpp"
#include "migrate/src/run/undoing.hpp"
#include "migrate/src/server/archive.hpp"
#include "migrate/src/server/validator.hpp"
#include "migrate/src/steps/in_place_steps.hpp"
#include "migrate/src/table/helper_tables.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

/// Met between two ALTERs, a transaction on a referring table would leave the cut-over half done.
CutOver withReferringTables(CutOver cut_over, RunContext& context) {
    std::set<std::string> tables;
    for (const auto& entry : cut_over.locks) tables.insert(entry.second);
    for (const auto& table : context.referringTables(tables)) cut_over.locks.emplace(table, table);
    return cut_over;
}

/// The children of the tables that are renamed, and their children, whose writers look up rows in the former.
/// None where the RENAME need not hold them.
std::set<std::string> bystandersOf(const Plan& plan, RunContext& context) {
    if (!context.main.dialect().renameWaitsForChildren() || context.clustered) return {};
    std::set<std::string> renamed;
    for (const auto& step : plan.stages(Stage::Rename, Stage::Rename)) {
        for (const auto& rename : std::get<Ddl>(step.work).renames) renamed.insert(rename.first);
    }
    auto family = renamed;
    for (int generation = 0; generation < 2; ++generation) family.merge(context.referringTables(family));
    std::erase_if(family, [&](const std::string& table) { return renamed.contains(table); });
    return family;
}

std::set<std::string> changedTables(const Run& run, const Plan& plan) {
    std::set<std::string> tables(run.recovery.altered_tables.begin(), run.recovery.altered_tables.end());
    tables.insert(plan.altered.begin(), plan.altered.end());
    for (const auto& each : plan.outline.tables) tables.insert(each.table);
    std::erase_if(tables, isHelperTable);
    return tables;
}

class CutOverRunner {
public:
    CutOverRunner(RunContext& context, const Run& run, const Plan& plan, const std::string& compared_since,
                  StepLog& steps, Report& report)
        : context_(context),
          run_(run),
          plan_(plan),
          cut_over_(withReferringTables(plan.cut_over, context)),
          bystanders_(bystandersOf(plan, context)),
          compared_since_(compared_since),
          steps_(steps),
          report_(report),
          locks_(context, changedTables(run, plan)) {}

    std::optional<Setback> run(const Schema& schema) {
        std::optional<Setback> setback;
        lineage_ = lineageAfter(run_, schema, context_.journal.runsOfKnownFormat());
        const auto release = [&] { locks_.release(!stored_ && !isPastReturn(run_.recovery, steps_)); };
        context_.retryWhileBusy([&] {
            try {
                setback = attempt(schema);
            } catch (const ConnectionLost&) {
                throw;
            } catch (...) {
                release();
                throw;
            }
            release();
        });

        // Saying what is wrong with those rows reads the whole table, which no write should wait for.
        for (const auto* validation : violated_) validateWithRetry(context_, *validation, report_);
        if (!violated_.empty() && !judge(report_)) return OutOfStep{violated_.front()->table};
        return setback;
    }

private:
    std::optional<Setback> attempt(const Schema& schema) {
        const bool swaps = !isPastReturn(run_.recovery, steps_) && !cut_over_.locks.empty();
        if (auto setback = swaps ? approach() : std::nullopt) return setback;
        locks_.shutOutClients();
        if (auto setback = swaps ? swapCopies() : std::nullopt) return setback;
        if (auto setback = alterInPlace()) return setback;
        locks_.unlockTables();
        locks_.storeSchema(run_.id, schema, lineage_);
        stored_ = true;
        return std::nullopt;
    }

    /// What can be done while writes go on.
    std::optional<Setback> approach() {
        if (!cut_over_.rename_barrier.empty()) {
            context_.main.aside()->execute(fmt::format("CREATE TABLE IF NOT EXISTS {} LIKE {}",
                                                       sql::quoteName(cut_over_.renameBlocker()),
                                                       sql::quoteName(cut_over_.rename_barrier)));
        }
        if (cut_over_.logs.empty() && !context_.monitor.isPaused()) return std::nullopt;
        // An earlier attempt may have hidden columns, which catching up reads, and which must not stay so in a pause.
        if (auto setback = undoPartialCutOver(context_, run_, plan_, steps_, report_)) return setback;
        context_.monitor.awaitResume();
        catchUp(context_, cut_over_.logs);
        return std::nullopt;
    }

    std::optional<Setback> swapCopies() {
        locks_.lockTables(cut_over_);
        std::optional<Setback> setback;
        if (!context_.watchdog.watchLocked(context_.main, "a table's copy", GivesWay::ToPause,
                                           [&] { setback = finishCopies(); }))
            throw Busy{};
        if (setback) return setback;
        if (locks_.holdsTables()) locks_.markSwapping();
        for (const auto& step : plan_.stages(Stage::Relink, Stage::Relink)) {
            setback = alter(step.name, step.table, statementOf(std::get<Ddl>(step.work), context_.main.dialect()));
            if (setback) return setback;
        }
        for (const auto& step : plan_.stages(Stage::Rename, Stage::Rename)) rename(std::get<Ddl>(step.work));
        if (!locks_.holdsTables()) return std::nullopt;
        for (const auto& step : plan_.stages(Stage::Release, Stage::Release))
            steps_.attempt(step.name, statementOf(std::get<Ddl>(step.work), context_.main.dialect()), GivesWay::Never,
                           true);
        return std::nullopt;
    }

    /// A table whose copy is not in step with it, once the change logs have been worked off.
    std::optional<std::string> findStaleCopy() {
        auto& main = context_.main;
        if (auto table = takeMissedWrites(main, cut_over_)) return table;
        for (const auto& [table, triggers] : cut_over_.triggers) {
            if (!hasTriggers(main, table, triggers)) return table;
        }
        catchUpUnderLock(main, cut_over_.logs);
        for (const auto& each : cut_over_.replacements) {
            if (!each.locked && !(run_.offline ? isUnchangedSince(main, each, compared_since_) : endsMatch(main, each)))
                return each.table;
        }
        return std::nullopt;
    }

    /// Takes a last look at the copies that have followed their tables, and makes the locked ones.
    std::optional<Setback> finishCopies() {
        auto& main = context_.main;
        violated_.clear();
        if (auto table = findStaleCopy()) return OutOfStep{std::move(*table)};
        for (const auto& [table, validation] : cut_over_.violating_rows) {
            if (main.aside()->value(fmt::format("SELECT 1 FROM {} LIMIT 1", sql::quoteName(table))))
                violated_.push_back(&validation);
        }
        if (!violated_.empty()) return RulesBroken{};
        stageUnderLock(main, cut_over_);
        for (const auto& validation : cut_over_.validations) runValidation(main, validation, report_);
        if (auto setback = judge(report_)) return setback;
        for (const auto& each : cut_over_.replacements) {
            if (each.locked) steps_.markDone(each.counted_by, std::to_string(copyUnderLock(main, each)));
            carryCounter(main, each);
        }
        return std::nullopt;
    }

    void rename(Ddl ddl) {
        const auto& dialect = context_.main.dialect();
        const std::string step(rename_step);
        ddl.held = bystanders_;
        const auto statement = statementOf(ddl, dialect);
        if (!cut_over_.rename_barrier.empty())
            steps_.attempt(step, statement, GivesWay::Never, true,
                           [&] { renameOnUnlock(context_, cut_over_, statement.sql); });
        if (!dialect.renamesUnderLock()) locks_.unlockTables();
        steps_.attempt(step, statement, GivesWay::Never, locks_.holdsTables());
    }

    std::optional<Setback> alterInPlace() {
        const auto& recovery = run_.recovery;
        if (std::ranges::all_of(recovery.alters, [&](const StoredStep& step) { return steps_.done(step.name); }))
            return std::nullopt;
        if (isPastReturn(recovery, steps_)) {
            context_.monitor.enter(Phase::Altering);
            context_.journal.recordPhase(run_.id, Phase::Altering);
        }
        if (!locks_.holdsTables()) {
            CutOver rest;
            for (const auto& table : recovery.altered_tables) rest.locks[table] = table;
            locks_.lockTables(withReferringTables(std::move(rest), context_));
        }
        for (const auto& step : recovery.alters) {
            if (auto setback = alter(step.name, step.table, std::get<Statement>(step.work))) return setback;
            context_.monitor.enter(Phase::Altering);
        }
        return std::nullopt;
    }

    std::optional<Setback> alter(const std::string& step, const std::string& table, Statement statement) {
        if (unhinted_.contains(step)) statement.hint.clear();
        try {
            steps_.attempt(step, statement, GivesWay::Never, locks_.holdsTables());
            return std::nullopt;
        } catch (const ServerError& error) {
            if (statement.hint.empty() || !context_.main.dialect().refusesAlgorithm(error.code())) throw;
        }
        if (!isPastReturn(run_.recovery, steps_))
            return StartOver{fmt::format("the server refuses to alter {} in place", tableLabel(table)), table};
        context_.monitor.log(
            LogEntry::Kind::Notice,
            fmt::format("The server cannot alter {} with {}, and other tables have their new layout already, so "
                        "it takes a slower way, during which writes wait",
                        tableLabel(statement.table), statement.hint));
        unhinted_.insert(step);
        throw Busy{};
    }

    RunContext& context_;
    const Run& run_;
    const Plan& plan_;
    const CutOver cut_over_;
    const std::set<std::string> bystanders_;
    const std::string& compared_since_;
    StepLog& steps_;
    Report& report_;
    CutOverLocks locks_;
    std::set<std::string> unhinted_;           ///< The steps whose algorithm the server has refused.
    std::vector<const Validation*> violated_;  ///< Those whose table of violating rows is not empty.
    std::string lineage_;
    bool stored_ = false;
};

}  // namespace

bool isPastReturn(const Recovery& recovery, const StepLog& steps) {
    if (recovery.renames()) return steps.done(std::string(rename_step));
    return !recovery.alters.empty() && steps.done(recovery.alters.front().name);
}

std::optional<Setback> runCutOver(RunContext& context, const Run& run, const Plan& plan, const Schema& schema,
                                  const std::string& compared_since, StepLog& steps, Report& report) {
    if (!plan.cut_over.locks.empty() || !run.recovery.alters.empty()) context.monitor.step(std::string(swap_heading));
    return CutOverRunner(context, run, plan, compared_since, steps, report).run(schema);
}

}  // namespace remold::migration
