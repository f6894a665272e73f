#include "migrate/src/run/cut_over.hpp"

#include <algorithm>
#include <thread>

#include <fmt/format.h>

#include "migrate/src/server/large_tables.hpp"
#include "migrate/src/server/validator.hpp"
#include "migrate/src/strategy/row_sql.hpp"
#include "query/src/session/stored_schema.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

/// The most new rows that are converted again while writes wait.
constexpr std::uint64_t most_locked_rows = 5'000;

/// Met between two ALTERs, a transaction on a referring table would leave the cut-over half done.
CutOver withReferringTables(CutOver cut_over, RunContext& context) {
    std::set<std::string> tables;
    for (const auto& entry : cut_over.locks) tables.insert(entry.second);
    for (const auto& table : context.referringTables(tables)) cut_over.locks.emplace(table, table);
    return cut_over;
}

class CutOverRunner {
public:
    CutOverRunner(RunContext& context, const Run& run, const CutOver& cut_over, StepLog& steps, Report& report)
        : context_(context),
          run_(run),
          cut_over_(withReferringTables(cut_over, context)),
          steps_(steps),
          report_(report),
          gate_(context.records) {
        gate_.execute("SET lock_wait_timeout = 1");
        context_.main.aside()->execute(fmt::format("SET {} = TRUE", converting_variable));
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
        return accepted;
    }

private:
    bool attempt(const Schema& schema) {
        resumed_ = cutOverHasBegun(cut_over_, steps_);
        closeGate();
        std::this_thread::sleep_for(sql::schema_lease);
        // In a cluster nothing is locked. Each ALTER takes effect on all nodes at one point in the order of their
        // transactions, and the triggers are right on either side of it.
        const auto pending = [&](const Step& step) { return !steps_.done(step.name); };
        const bool locks =
            !context_.clustered && !cut_over_.locks.empty() && std::ranges::all_of(cut_over_.unlocked, pending);

        if (locks) lockTables();
        if (!resumed_) {
            if (auto table = firstTouched(context_.main, cut_over_.untouched)) throw StaleCopy{std::move(*table)};
            for (const auto& validation : cut_over_.validations) runValidation(context_.main, validation, report_);
            if (!report_.violations.empty()) return false;
        }
        if (locks) writeState(Journal::markSwappingSql(true));
        for (const auto& step : cut_over_.locked) runStep(step);
        if (std::exchange(locked_, false)) context_.main.execute("UNLOCK TABLES");
        for (const auto& step : cut_over_.unlocked) runStep(step);
        writeState(Journal::storeSchemaSql(run_.id, schema));
        stored_ = true;
        return true;
    }

    /// Keeps Remold's own users out: by a lock on the state table, or in a cluster by `swapping`.
    /// The journal's connection holds that lock. In one LOCK TABLES with the others, it could deadlock with a
    /// transaction that reads a table and then the version, and the server would pick that as the victim.
    void closeGate() {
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
        for (const auto& entry : cut_over_.locks) tables.insert(tableLabel(entry.second));
        locked_ = true;  // A stop can come just after the lock is granted.
        context_.watchdog.watch(context_.main, fmt::to_string(fmt::join(tables, " or ")), true,
                                [&] { executeInGap(context_.main, cut_over_.lockSql()); });
        for (const auto& catch_up : cut_over_.catch_ups) {
            if (!steps_.done(catch_up.until)) catchUp(catch_up);
        }
    }

    void catchUp(const CatchUpBackfill& catch_up) {
        const auto convert = [&](const std::string& range) {
            for (const auto& statement : catch_up.backfill.statements) context_.main.execute(statement.over(range));
        };
        if (!catch_up.mark) return convert("TRUE");

        const auto& mark = std::get<Mark>(catch_up.mark->work);
        const RowKey key = {mark.column};
        Position from = {steps_.note(catch_up.mark->name)};
        const Position to = {*context_.main.aside()->value(mark.sql())};
        const auto chunk_end = [&] {
            return context_.main.aside()->value(
                fmt::format("SELECT {0} FROM {1} WHERE {2} ORDER BY {0} LIMIT 1 OFFSET {3}", keySql(mark.table, key),
                            sql::quoteName(mark.table), rangeSql(mark.table, key, from, to), most_locked_rows));
        };
        auto end = chunk_end();
        if (!end || cut_over_.blocking) return convert(rangeSql(mark.table, key, from, to));

        // The lock has shown that every row up to `to` is committed. The long way there does not need it.
        release();
        context_.watchdog.watch(context_.main, tableLabel(mark.table), true, [&] {
            for (; end; end = chunk_end()) {
                convert(rangeSql(mark.table, key, from, {*end}));
                from = {*end};
                steps_.markDone(catch_up.mark->name, *end);
            }
        });
        throw Busy{};
    }

    void runStep(const Step& step) {
        if (steps_.done(step.name)) return;
        const auto& ddl = std::get<Ddl>(step.work);
        // After a break, rows may have been written while a foreign key was missing.
        const bool verifies =
            std::ranges::any_of(ddl.clauses, is<clause::AddForeignKey>) && resumed_ && cut_over_.blocking;
        if (verifies) context_.main.aside()->execute("SET foreign_key_checks = 1");
        steps_.attempt(step.name, ddl, cut_over_.blocking && !cutOverHasBegun(cut_over_, steps_), locked_);
        if (verifies) context_.main.aside()->execute("SET foreign_key_checks = 0");
    }

    void release() {
        if (std::exchange(locked_, false)) context_.main.execute("UNLOCK TABLES");
        if (!std::exchange(gated_, false)) return;
        if (!stored_ && !cutOverHasBegun(cut_over_, steps_)) gate_.execute(Journal::markSwappingSql(false));
        gate_.execute("UNLOCK TABLES");
    }

    RunContext& context_;
    const Run& run_;
    const CutOver cut_over_;
    StepLog& steps_;
    Report& report_;
    Connection& gate_;
    bool resumed_ = false;
    bool gated_ = false;
    bool locked_ = false;
    bool stored_ = false;
};

}  // namespace

bool cutOverHasBegun(const CutOver& cut_over, const StepLog& steps) {
    const auto done = [&](const Step& step) { return steps.done(step.name); };
    return std::ranges::any_of(cut_over.locked, done) || std::ranges::any_of(cut_over.unlocked, done);
}

bool runCutOver(RunContext& context, const Run& run, const CutOver& cut_over, const Schema& schema, StepLog& steps,
                Report& report) {
    if (!cut_over.locks.empty()) context.monitor.step("Post-alter: swapping in the new layout");
    return CutOverRunner(context, run, cut_over, steps, report).run(schema);
}

}  // namespace remold::migration
