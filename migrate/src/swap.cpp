#include "migrate/src/swap.hpp"

#include <algorithm>
#include <thread>

#include <fmt/format.h>

#include "migrate/src/large_tables.hpp"
#include "migrate/src/row_sql.hpp"
#include "query/src/quote.hpp"
#include "query/src/stored_schema.hpp"

namespace remold::migration {
namespace {

/// The most new rows that are converted again while writes wait.
constexpr std::uint64_t most_locked_rows = 5'000;

/// Met between two ALTERs, a transaction on a referring table would leave the swap half done.
Swap withReferringTables(Swap swap, Workshop& shop) {
    std::set<std::string> tables;
    for (const auto& entry : swap.locks) tables.insert(entry.second);
    for (const auto& table : shop.referringTables(tables)) swap.locks.emplace(table, table);
    return swap;
}

class Swapper {
public:
    Swapper(Workshop& shop, const Run& run, const Swap& swap, StepLog& steps, Report& report)
        : shop_(shop),
          run_(run),
          swap_(withReferringTables(swap, shop)),
          steps_(steps),
          report_(report),
          gate_(shop.records) {
        gate_.execute("SET lock_wait_timeout = 1");
        shop_.main.aside()->execute(fmt::format("SET {} = TRUE", converting_variable));
    }

    bool run(const Schema& schema) {
        bool swapped = false;
        persist(shop_.monitor, shop_.records, [&] {
            try {
                swapped = attempt(schema);
            } catch (const ConnectionLost&) {
                throw;
            } catch (...) {
                release();
                throw;
            }
            release();
        });
        gate_.execute("SET lock_wait_timeout = DEFAULT, innodb_lock_wait_timeout = DEFAULT");
        return swapped;
    }

private:
    bool attempt(const Schema& schema) {
        resumed_ = swapHasBegun(swap_, steps_);
        closeGate();
        std::this_thread::sleep_for(sql::schema_lease);
        // In a cluster nothing is locked. Each ALTER takes effect on all nodes at one point in the order of their
        // transactions, and the triggers are right on either side of it.
        const auto pending = [&](const Step& step) { return !steps_.done(step.name); };
        const bool locks = !shop_.clustered && !swap_.locks.empty() && std::ranges::all_of(swap_.unlocked, pending);

        if (locks) lockTables();
        if (!resumed_) {
            if (auto table = firstTouched(shop_.main, swap_.untouched)) throw StaleCopy{std::move(*table)};
            for (const auto& inspection : swap_.inspections) inspect(shop_.main, inspection, report_);
            if (!report_.violations.empty()) return false;
        }
        if (locks) writeState(Journal::markSwappingSql(true));
        for (const auto& step : swap_.locked) runStep(step);
        if (std::exchange(locked_, false)) shop_.main.execute("UNLOCK TABLES");
        for (const auto& step : swap_.unlocked) runStep(step);
        writeState(Journal::storeSchemaSql(run_.id, schema));
        stored_ = true;
        return true;
    }

    /// Keeps Remold's own users out: by a lock on the state table, or in a cluster by `swapping`.
    /// The journal's connection holds that lock. In one LOCK TABLES with the others, it could deadlock with a
    /// transaction that reads a table and then the version, and the server would pick that as the victim.
    void closeGate() {
        if (shop_.clustered) {
            gate_.execute("SET innodb_lock_wait_timeout = 1");
            writeState(Journal::markSwappingSql(true));
        } else {
            shop_.watchdog.watch(gate_, "the stored schema", true, [&] {
                gate_.execute(fmt::format("LOCK TABLES {} WRITE, _remold_steps WRITE", sql::state_table));
            });
        }
        gated_ = true;
    }

    void writeState(const std::string& sql) {
        if (shop_.lease) shop_.lease->renew();
        shop_.watchdog.watch(gate_, "the stored schema", false, [&] { gate_.execute(sql); });
    }

    void lockTables() {
        std::set<std::string> tables;
        for (const auto& entry : swap_.locks) tables.insert(tableLabel(entry.second));
        locked_ = true;  // A stop can come just after the lock is granted.
        shop_.watchdog.watch(shop_.main, fmt::to_string(fmt::join(tables, " or ")), true,
                             [&] { executeInGap(shop_.main, swap_.lockSql()); });
        for (const auto& catch_up : swap_.catch_ups) {
            if (!steps_.done(catch_up.until)) catchUp(catch_up);
        }
    }

    void catchUp(const CatchUpPass& catch_up) {
        const auto convert = [&](const std::string& range) {
            for (const auto& statement : catch_up.pass.statements) shop_.main.execute(statement.over(range));
        };
        if (!catch_up.mark) return convert("TRUE");

        const auto& mark = std::get<Mark>(catch_up.mark->work);
        const RowKey key = {mark.column};
        Position from = {steps_.note(catch_up.mark->name)};
        const Position to = {*shop_.main.aside()->value(mark.sql())};
        const auto chunk_end = [&] {
            return shop_.main.aside()->value(
                fmt::format("SELECT {0} FROM {1} WHERE {2} ORDER BY {0} LIMIT 1 OFFSET {3}", keySql(mark.table, key),
                            sql::quoteName(mark.table), rangeSql(mark.table, key, from, to), most_locked_rows));
        };
        auto end = chunk_end();
        if (!end || swap_.blocking) return convert(rangeSql(mark.table, key, from, to));

        // The lock has shown that every row up to `to` is committed. The long way there does not need it.
        release();
        shop_.watchdog.watch(shop_.main, tableLabel(mark.table), true, [&] {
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
        const bool verifies = std::ranges::any_of(ddl.clauses, is<clause::AddForeignKey>) && resumed_ && swap_.blocking;
        if (verifies) shop_.main.aside()->execute("SET foreign_key_checks = 1");
        steps_.attempt(step.name, ddl, swap_.blocking && !swapHasBegun(swap_, steps_), locked_);
        if (verifies) shop_.main.aside()->execute("SET foreign_key_checks = 0");
    }

    void release() {
        if (std::exchange(locked_, false)) shop_.main.execute("UNLOCK TABLES");
        if (!std::exchange(gated_, false)) return;
        if (!stored_ && !swapHasBegun(swap_, steps_)) gate_.execute(Journal::markSwappingSql(false));
        gate_.execute("UNLOCK TABLES");
    }

    Workshop& shop_;
    const Run& run_;
    const Swap swap_;
    StepLog& steps_;
    Report& report_;
    Link& gate_;
    bool resumed_ = false;
    bool gated_ = false;
    bool locked_ = false;
    bool stored_ = false;
};

}  // namespace

bool swapHasBegun(const Swap& swap, const StepLog& steps) {
    const auto done = [&](const Step& step) { return steps.done(step.name); };
    return std::ranges::any_of(swap.locked, done) || std::ranges::any_of(swap.unlocked, done);
}

bool runSwap(Workshop& shop, const Run& run, const Swap& swap, const Schema& schema, StepLog& steps, Report& report) {
    if (!swap.locks.empty()) shop.monitor.step("Post-alter: swapping in the new layout");
    return Swapper(shop, run, swap, steps, report).run(schema);
}

}  // namespace remold::migration
