#include "migrate/src/run/step_log.hpp"

#include <fmt/format.h>

#include "migrate/src/run/fingerprint.hpp"
#include "query/src/client/error_codes.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {

StepLog::StepLog(RunContext& context, const Run& run, const std::map<std::string, Ddl>& statements)
    : context_(context), run_(run.id), revision_(run.facts.revision), records_(context.journal.steps(run.id)) {
    for (const auto& [step, ddl] : statements) resolveDoubt(step, ddl);
}

bool StepLog::done(const std::string& step) const {
    const auto found = records_.find(step);
    return found != records_.end() && found->second.done;
}

void StepLog::markDone(const std::string& step, std::string note) {
    StepRecord record{true, std::move(note)};
    context_.journal.record(run_, step, record);
    records_[step] = std::move(record);
}

void StepLog::resolveDoubt(const std::string& step, const Ddl& ddl) {
    const auto found = records_.find(step);
    if (found == records_.end() || found->second.done || found->second.note.empty()) return;
    if (fingerprint(ddl) != found->second.note) return markDone(step);
    // The statement did not run. Forget the fingerprint, or a later change to the table, such as undoing an earlier
    // step, would make the step look done.
    found->second.note.clear();
    context_.journal.record(run_, step, found->second);
}

void StepLog::attempt(const std::string& step, const Ddl& ddl, bool stoppable, bool under_lock) {
    if (done(step)) return;
    context_.watchdog.watch(context_.main, tableLabel(ddl.table), stoppable, [&] {
        records_[step] = {false, fingerprint(ddl)};
    });
    if (context_.lease) context_.lease->renew();
    context_.journal.record(run_, step, records_[step]);
    const auto work = [&] { execute(step, ddl, under_lock); };
    try {
        if (!under_lock) {
            context_.watchdog.watch(context_.main, tableLabel(ddl.table), stoppable, work);
        } else if (!context_.watchdog.watchLocked(context_.main, tableLabel(ddl.table), stoppable, work)) {
            markDone(step);
            throw Busy{};
        }
    } catch (const ConnectionLost&) {
        throw;  // The statement may still be running.
    } catch (...) {
        // A failed ALTER can release the lock on its table, and the cut-over has to start over in any case.
        if (under_lock) context_.main.aside()->execute("UNLOCK TABLES");
        resolveDoubt(step, ddl);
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
    if (is_quick && !context_.clustered) return executeInGap(context_.main, ddl.text);
    const auto& dialect = context_.main.dialect();
    if (without_hint_.contains(step)) return static_cast<void>(context_.main.execute(ddl.sql(dialect)));
    try {
        const auto run = [&] { context_.main.execute(ddl.hintedSql(dialect)); };
        if (under_lock || ddl.algorithm != Algorithm::Instant) return run();
        alone(ddl.table, run);
    } catch (const ServerError& error) {
        if (!ddl.algorithm || !dialect.refusesAlgorithm(error.code())) throw;
        context_.monitor.log(LogEntry::Kind::Notice,
                             fmt::format("The server cannot alter {} with {}, so it takes a slower way, "
                                         "during which writes may wait",
                                         tableLabel(ddl.table), hintSql(*ddl.algorithm, dialect)));
        without_hint_.insert(step);
        throw Busy{};
    }
}

void StepLog::alone(const std::string& table, const std::function<void()>& work) {
    if (context_.clustered) return work();
    std::string lock = fmt::format("LOCK TABLES {} WRITE", sql::quoteName(table));
    for (const auto& other : context_.referringTables({table}))
        lock += fmt::format(", {} WRITE", sql::quoteName(other));
    const auto unlock = [&] { context_.main.aside()->execute("UNLOCK TABLES"); };
    try {
        {
            const auto aside = context_.main.aside();
            executeInGap(context_.main, lock);
        }
        work();
    } catch (...) {
        if (!context_.main.unlogged().isLost()) unlock();
        throw;
    }
    unlock();
}

/// MariaDB can fail to re-prepare a statement when its table gets a new trigger, and the statement then fails every
/// time with error 1146 on the trigger's tables. An ALTER does force a re-prepare, so a no-op ALTER follows under the
/// same lock.
void StepLog::createTrigger(const Ddl& ddl) {
    const auto comment = context_.main.aside()->value(
        fmt::format("SELECT TABLE_COMMENT FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() AND "
                    "TABLE_NAME = {}",
                    sql::quoteText(ddl.table)));
    alone(ddl.table, [&] {
        context_.main.execute(ddl.text);
        context_.main.aside()->execute(
            fmt::format("ALTER TABLE {} COMMENT {}", sql::quoteName(ddl.table), sql::quoteText(comment.value_or(""))));
    });
}

/// Fills a column's NULLs and makes it NOT NULL, so that no writer sees the filled values while it is still nullable.
/// The ALTER commits the fills as it starts, so a client that dies earlier leaves none. If the ALTER fails, the NULLs
/// are restored, under LOCK TABLES if the failure has not released it.
void StepLog::fillAndAlter(const Ddl& ddl) {
    auto& connection = context_.main;
    const auto transact = [&](const std::vector<std::string>& statements, const std::string& last) {
        connection.aside()->execute("SET autocommit = 0");  // START TRANSACTION would unlock the tables.
        try {
            for (const auto& statement : statements) connection.execute(statement);
            connection.execute(last);
        } catch (const ConnectionLost&) {
            throw;
        } catch (...) {
            connection.aside()->execute("ROLLBACK");
            connection.aside()->execute("SET autocommit = 1");
            throw;
        }
        connection.aside()->execute("SET autocommit = 1");
    };
    const auto before = fingerprint(ddl);
    const auto take_back = [&] {
        // An ALTER that is killed as it commits may have succeeded, and then the fills must stay.
        if (fingerprint(ddl) == before) transact(ddl.unfilling, "COMMIT");
    };
    try {
        transact(ddl.filling, ddl.sql(connection.dialect()));
    } catch (const ConnectionLost&) {
        throw;
    } catch (const ServerError&) {
        try {
            take_back();
        } catch (const ServerError& error) {
            if (error.code() != sql::error_code::table_not_locked) throw;
            connection.aside()->execute("UNLOCK TABLES");
            take_back();
        }
        throw;
    }
}

/// Uses the main connection: after an ALTER has failed under LOCK TABLES, any other connection would wait for ever.
std::string StepLog::fingerprint(const Ddl& ddl) {
    const auto aside = context_.main.aside();
    return takeFingerprint(context_.main, ddl, revision_);
}

}  // namespace remold::migration
