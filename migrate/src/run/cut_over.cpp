#include "migrate/src/run/cut_over.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/run/catch_up.hpp"
#include "migrate/src/run/hand_over.hpp"
#include "migrate/src/run/replacement.hpp"
#include "migrate/src/server/archive.hpp"
#include "migrate/src/server/validator.hpp"
#include "query/src/client/error_codes.hpp"
#include "query/src/session/stored_schema.hpp"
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
          gate_(context.records) {
        gate_.execute("SET lock_wait_timeout = 1");
    }

    bool run(const Schema& schema) {
        bool accepted = false;
        retryWhileBusy(context_.monitor, context_.records, [&] {
            try {
                accepted = attempt(schema);
            } catch (const ConnectionLost&) {
                throw;
            } catch (...) {
                release();
                throw;
            }
            release();
        });
        gate_.execute("SET lock_wait_timeout = DEFAULT, innodb_lock_wait_timeout = DEFAULT");
        // Saying what is wrong with those rows reads the whole table, which no write should wait for.
        for (const auto* validation : suspected_) validateWithRetry(context_, *validation, report_);
        if (!suspected_.empty() && report_.violations.empty() && report_.losses.empty())
            throw OutOfStep{suspected_.front()->table};
        return accepted;
    }

private:
    bool attempt(const Schema& schema) {
        const auto all = plan_.stages(Stage::Relink, Stage::Rename);
        const bool pending = std::ranges::any_of(all, [&](const Step& step) { return !steps_.done(step.name); });
        if (pending && !cut_over_.rename_barrier.empty()) {
            context_.main.aside()->execute(fmt::format("CREATE TABLE IF NOT EXISTS {} LIKE {}",
                                                       sql::quoteName(cut_over_.renameBlocker()),
                                                       sql::quoteName(cut_over_.rename_barrier)));
        }
        forgetFinalCopies();
        if (pending && !cut_over_.logs.empty()) {
            context_.watchdog.watch(context_.main, "a change log", true,
                                    [&] { catchUp(context_.main, context_.monitor, cut_over_.logs, small_remainder); });
        }
        shutOutClients();
        std::this_thread::sleep_for(sql::schema_lease);

        if (pending) {
            // In a cluster nothing is locked. Each statement takes effect on all nodes at one point in the order of
            // their transactions, and the triggers are right on either side of it.
            if (!context_.clustered) lockTables();
            if (!finishCopies()) return false;
            if (locked_) writeState(Journal::markSwappingSql(true));
            for (const auto& step : all) step.stage == Stage::Rename ? rename(step) : alter(step);
            unlockTables();
        }
        writeState(Journal::storeSchemaSql(run_.id, schema));
        stored_ = true;
        return true;
    }

    void forgetFinalCopies() {
        const auto is_final = [&](const std::string& source) { return copiesAreFinal(source, plan_, steps_); };
        std::erase_if(cut_over_.logs, [&](const ChangeLog& log) { return is_final(log.source); });
        std::erase_if(cut_over_.replacements, [&](const Replacement& each) { return is_final(each.physical); });
        if (cut_over_.replacements.empty() && cutOverHasBegun(plan_, steps_)) cut_over_.triggers.clear();
    }

    /// Keeps Remold's own users out: by a lock on the state table, or in a cluster by `swapping`.
    /// The journal's connection holds that lock. In one LOCK TABLES with the others, it could deadlock with a
    /// transaction that reads a table and then the version, and the server would pick that as the victim.
    void shutOutClients() {
        if (context_.clustered) {
            gate_.execute("SET innodb_lock_wait_timeout = 1");
            writeState(Journal::markSwappingSql(true));
        } else {
            context_.watchdog.watch(gate_, "the stored schema", true, [&] {
                gate_.execute(fmt::format("LOCK TABLES {} WRITE, _remold_steps WRITE", sql::state_table));
            });
        }
        gated_ = true;
    }

    void writeState(const std::string& sql) {
        if (context_.lease) context_.lease->renew();
        context_.watchdog.watch(gate_, "the stored schema", false, [&] { gate_.execute(sql); });
    }

    void lockTables() {
        std::set<std::string> tables;
        for (const auto& entry : cut_over_.locks) {
            if (entry.second.find("_remold_") == std::string::npos) tables.insert(tableLabel(entry.second));
        }
        locked_ = true;  // A stop can come just after the lock is granted.
        context_.watchdog.watch(context_.main, tables.empty() ? "a table" : fmt::to_string(fmt::join(tables, " or ")),
                                true, [&] { takeLocks(); });
    }

    /// With GTIDs, MySQL takes a lock on tables of different engines for a write to them, unless the binary log is off.
    /// The statement is never logged anyway.
    void takeLocks() {
        auto& main = context_.main;
        try {
            return executeInGap(main, cut_over_.lockSql());
        } catch (const ServerError& error) {
            if (error.code() != sql::error_code::mixed_engines) throw;
            if (!main.unlogged().attempt("SET sql_log_bin = 0"))
                throw ServerError(
                    "with GTIDs, locking tables of different engines takes the SESSION_VARIABLES_ADMIN privilege",
                    error.code());
        }
        const auto log_again = [&] { main.unlogged().execute("SET sql_log_bin = 1"); };
        try {
            main.execute(cut_over_.lockSql());
        } catch (...) {
            if (!main.unlogged().isLost()) log_again();
            throw;
        }
        log_again();
    }

    void unlockTables() {
        if (std::exchange(locked_, false)) context_.main.execute("UNLOCK TABLES");
    }

    /// Makes the locked copies, and takes a last look at the others. False if the rows of the former break a rule.
    bool finishCopies() {
        auto& main = context_.main;
        const bool begun = cutOverHasBegun(plan_, steps_);
        bool accepted = true;
        const auto work = [&] {
            if (auto table = takeMissedWrites(main, cut_over_)) throw OutOfStep{std::move(*table)};
            for (const auto& [table, triggers] : cut_over_.triggers) {
                if (!hasTriggers(main, table, triggers)) throw OutOfStep{table};
            }
            catchUp(main, context_.monitor, cut_over_.logs, 0);
            for (const auto& each : cut_over_.replacements) {
                if (!each.locked &&
                    !(run_.offline ? isUnchangedSince(main, each, compared_since_) : endsMatch(main, each)))
                    throw OutOfStep{each.table};
            }
            suspected_.clear();
            for (const auto& [table, validation] : cut_over_.violating_rows) {
                if (!begun && main.aside()->value(fmt::format("SELECT 1 FROM {} LIMIT 1", sql::quoteName(table))))
                    suspected_.push_back(&validation);
            }
            accepted = suspected_.empty();
            if (!accepted) return;
            stageUnderLock(main, cut_over_);
            // Once it has begun, other tables may have their new layout, and the server's own checks have to do.
            for (const auto& validation : cut_over_.validations) {
                if (!begun) runValidation(main, validation, report_);
            }
            accepted = report_.violations.empty() && report_.losses.empty();
            for (const auto& each : cut_over_.replacements) {
                if (accepted && each.locked)
                    steps_.markDone(each.counted_by, std::to_string(copyUnderLock(main, each)));
                if (accepted) carryCounter(main, each);
            }
        };
        if (!context_.watchdog.watchLocked(main, "a table's copy", !begun, work)) throw Busy{};
        return accepted;
    }

    void alter(const Step& step) {
        auto ddl = std::get<Ddl>(step.work);
        if (unhinted_.contains(step.name)) ddl.algorithm.reset();
        try {
            steps_.attempt(step.name, ddl, false, locked_);
        } catch (const ServerError& error) {
            if (!ddl.algorithm || !context_.main.dialect().refusesAlgorithm(error.code())) throw;
            if (!cutOverHasBegun(plan_, steps_))
                throw StartOver{fmt::format("the server refuses to alter {} in place", tableLabel(step.table)),
                                step.table};
            context_.monitor.log(
                LogEntry::Kind::Notice,
                fmt::format("The server cannot alter {} with {}, and other tables have their new layout already, so "
                            "it takes a slower way, during which writes wait",
                            tableLabel(ddl.table), hintSql(*ddl.algorithm, context_.main.dialect())));
            unhinted_.insert(step.name);
            throw Busy{};
        }
    }

    void rename(const Step& step) {
        const auto& dialect = context_.main.dialect();
        auto ddl = std::get<Ddl>(step.work);
        ddl.held = bystanders_;
        if (!cut_over_.rename_barrier.empty()) {
            return steps_.attempt(step.name, ddl, false, true,
                                  [&] { renameOnUnlock(context_, cut_over_, ddl.sql(dialect)); });
        }
        if (!dialect.renamesUnderLock()) unlockTables();
        steps_.attempt(step.name, ddl, false, locked_);
    }

    void release() {
        unlockTables();
        if (!std::exchange(gated_, false)) return;
        if (!stored_ && !cutOverHasBegun(plan_, steps_)) gate_.execute(Journal::markSwappingSql(false));
        gate_.execute("UNLOCK TABLES");
    }

    RunContext& context_;
    const Run& run_;
    const Plan& plan_;
    CutOver cut_over_;
    const std::set<std::string> bystanders_;
    const std::string& compared_since_;
    StepLog& steps_;
    Report& report_;
    Connection& gate_;
    std::set<std::string> unhinted_;  ///< The steps whose algorithm the server has refused.
    std::vector<const Validation*> suspected_;
    bool gated_ = false;
    bool locked_ = false;
    bool stored_ = false;
};

}  // namespace

bool cutOverHasBegun(const Plan& plan, const StepLog& steps) {
    return std::ranges::any_of(plan.stages(Stage::Unlink, Stage::Rename),
                               [&](const Step& step) { return steps.done(step.name); });
}

bool swapIsPending(const Plan& plan, const StepLog& steps) {
    return std::ranges::none_of(plan.stages(Stage::Rename, Stage::Rename),
                                [&](const Step& step) { return steps.done(step.name); });
}

bool copiesAreFinal(const std::string& source, const Plan& plan, const StepLog& steps) {
    const auto step = plan.cut_over.final_after.find(source);
    return step != plan.cut_over.final_after.end() && steps.done(step->second);
}

bool runCutOver(RunContext& context, const Run& run, const Plan& plan, const Schema& schema,
                const std::string& compared_since, StepLog& steps, Report& report) {
    if (!plan.cut_over.locks.empty()) context.monitor.step("Post-alter: swapping in the new layout");
    return CutOverRunner(context, run, plan, compared_since, steps, report).run(schema);
}

}  // namespace remold::migration
