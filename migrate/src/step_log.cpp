#include "migrate/src/step_log.hpp"

#include <sstream>

#include <fmt/format.h>

#include "query/src/error_codes.hpp"
#include "query/src/quote.hpp"
#include "query/src/stable_hash.hpp"

namespace remold::migration {
namespace {

/// The first name in a line of a definition, with its quotes.
std::string firstName(const std::string& line) {
    const auto start = line.find('`');
    return start == std::string::npos ? "" : line.substr(start, line.find('`', start + 1) - start + 1);
}

}  // namespace

StepLog::StepLog(Workshop& shop, std::uint64_t run, const std::map<std::string, Ddl>& statements)
    : shop_(shop), run_(run), records_(shop.journal.steps(run)) {
    for (const auto& [step, ddl] : statements) settle(step, ddl);
}

bool StepLog::done(const std::string& step) const {
    const auto found = records_.find(step);
    return found != records_.end() && found->second.done;
}

void StepLog::markDone(const std::string& step, std::string note) {
    StepRecord record{true, std::move(note)};
    shop_.journal.record(run_, step, record);
    records_[step] = std::move(record);
}

void StepLog::settle(const std::string& step, const Ddl& ddl) {
    const auto found = records_.find(step);
    if (found == records_.end() || found->second.done || found->second.note.empty()) return;
    if (fingerprint(ddl) != found->second.note) return markDone(step);
    // Later changes to the table, such as undoing earlier steps, must not make it look done.
    found->second.note.clear();
    shop_.journal.record(run_, step, found->second);
}

void StepLog::attempt(const std::string& step, const Ddl& ddl, bool stoppable, bool under_lock) {
    if (done(step)) return;
    shop_.watchdog.watch(shop_.main, tableLabel(ddl.table), stoppable, [&] {
        records_[step] = {false, fingerprint(ddl)};
    });
    if (shop_.lease) shop_.lease->renew();
    shop_.journal.record(run_, step, records_[step]);
    const auto work = [&] { execute(step, ddl, under_lock); };
    try {
        if (!under_lock) {
            shop_.watchdog.watch(shop_.main, tableLabel(ddl.table), stoppable, work);
        } else if (!shop_.watchdog.watchLocked(shop_.main, tableLabel(ddl.table), stoppable, work)) {
            markDone(step);
            throw Busy{};
        }
    } catch (const ConnectionLost&) {
        throw;  // The statement may still be running.
    } catch (...) {
        // An ALTER that fails can take its table out of the lock, and the swap has to start over in any case.
        if (under_lock) shop_.main.aside()->execute("UNLOCK TABLES");
        settle(step, ddl);
        throw;
    }
    markDone(step);
}

void StepLog::execute(const std::string& step, const Ddl& ddl, bool under_lock) {
    using Kind = Ddl::Kind;
    if (ddl.kind == Kind::CreateTrigger) return createTrigger(ddl);
    if (!ddl.filling.empty()) return fillAndAlter(ddl);
    const bool is_quick =
        ddl.kind == Kind::DropTable || ddl.kind == Kind::DropTrigger || ddl.kind == Kind::RenameTables;
    if (is_quick && !shop_.clustered) return executeInGap(shop_.main, ddl.text);
    const auto& dialect = shop_.main.dialect();
    if (without_hint_.contains(step)) return static_cast<void>(shop_.main.execute(ddl.sql(dialect)));
    try {
        const auto run = [&] { shop_.main.execute(ddl.hintedSql(dialect)); };
        !under_lock&& ddl.algorithm == Algorithm::Instant ? alone(ddl.table, run) : run();
    } catch (const ServerError& error) {
        if (!ddl.algorithm || !dialect.refusesAlgorithm(error.code())) throw;
        shop_.monitor.log(LogEntry::Kind::Notice,
                          fmt::format("The server cannot alter {} with {}, so it takes a slower way, "
                                      "during which writes may wait",
                                      tableLabel(ddl.table), hintSql(*ddl.algorithm, dialect)));
        without_hint_.insert(step);
        throw Busy{};
    }
}

void StepLog::alone(const std::string& table, const std::function<void()>& work) {
    if (shop_.clustered) return work();
    std::string lock = fmt::format("LOCK TABLES {} WRITE", sql::quoteName(table));
    for (const auto& other : shop_.referringTables({table})) lock += fmt::format(", {} WRITE", sql::quoteName(other));
    const auto unlock = [&] { shop_.main.aside()->execute("UNLOCK TABLES"); };
    try {
        {
            const auto aside = shop_.main.aside();
            executeInGap(shop_.main, lock);
        }
        work();
    } catch (...) {
        if (!shop_.main.connection().isLost()) unlock();
        throw;
    }
    unlock();
}

/// MariaDB can miss that a prepared statement has a new trigger to serve, and then fails it with error 1146 on the
/// trigger's tables every time. It does notice an ALTER, so one that changes nothing follows before any write can.
void StepLog::createTrigger(const Ddl& ddl) {
    const auto comment = shop_.main.aside()->value(
        fmt::format("SELECT TABLE_COMMENT FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() AND "
                    "TABLE_NAME = {}",
                    sql::quoteText(ddl.table)));
    alone(ddl.table, [&] {
        shop_.main.execute(ddl.text);
        shop_.main.aside()->execute(
            fmt::format("ALTER TABLE {} COMMENT {}", sql::quoteName(ddl.table), sql::quoteText(comment.value_or(""))));
    });
}

/// No writer may see the fills while the column can still be NULL. The ALTER commits them as it starts, so a client
/// that dies before it leaves none; if it fails, they are taken back, under the lock if it has left that.
void StepLog::fillAndAlter(const Ddl& ddl) {
    auto& link = shop_.main;
    const auto transact = [&](const std::vector<std::string>& statements, const std::string& last) {
        link.aside()->execute("SET autocommit = 0");  // START TRANSACTION would unlock the tables.
        try {
            for (const auto& statement : statements) link.execute(statement);
            link.execute(last);
        } catch (const ConnectionLost&) {
            throw;
        } catch (...) {
            link.aside()->execute("ROLLBACK");
            link.aside()->execute("SET autocommit = 1");
            throw;
        }
        link.aside()->execute("SET autocommit = 1");
    };
    const auto before = fingerprint(ddl);
    const auto take_back = [&] {
        // One that is killed as it commits can have succeeded.
        if (fingerprint(ddl) == before) transact(ddl.unfilling, "COMMIT");
    };
    try {
        transact(ddl.filling, ddl.sql(link.dialect()));
    } catch (const ConnectionLost&) {
        throw;
    } catch (const ServerError&) {
        try {
            take_back();
        } catch (const ServerError& error) {
            if (error.code() != sql::error_code::table_not_locked) throw;
            link.aside()->execute("UNLOCK TABLES");
            take_back();
        }
        throw;
    }
}

/// Only of what the statement names, so that a change by hand to the rest of the table does not pass for it.
/// It is read on the main connection: after an ALTER has failed under LOCK TABLES, any other would wait for ever.
std::string StepLog::fingerprint(const Ddl& ddl) {
    const auto link = shop_.main.aside();
    std::string definition;
    try {
        definition = link->rows("SHOW CREATE TABLE " + sql::quoteName(ddl.table)).at(0).at(1).value_or("");
    } catch (const ServerError& error) {
        if (error.code() != sql::error_code::no_such_table) throw;
        return "absent";
    }
    // The options after the columns hold the auto-increment counter, which moves with every insert.
    definition.erase(std::min(definition.rfind("\n) ENGINE="), definition.size()));
    if (!ddl.trigger.empty()) {
        const auto exists = link->value(
            fmt::format("SELECT 1 FROM information_schema.TRIGGERS WHERE EVENT_OBJECT_SCHEMA = DATABASE() AND "
                        "EVENT_OBJECT_TABLE = {} AND TRIGGER_NAME = {}",
                        sql::quoteText(ddl.table), sql::quoteText(ddl.trigger)));
        return sql::stableHash({exists ? sql::quoteName(ddl.trigger) + "\n" : ""});
    }
    // Journals hold these hashes, so which lines count is part of their format.
    const auto statement = ddl.sql(link->dialect());
    std::string named;
    std::istringstream lines(definition);
    for (std::string line; std::getline(lines, line);) {
        if (line.ends_with(',')) line.pop_back();
        if (line.starts_with("  PRIMARY KEY") || statement.find(firstName(line)) != std::string::npos)
            named += line + "\n";
    }
    return sql::stableHash({named});
}

}  // namespace remold::migration
