#include "migrate/src/step_log.hpp"

#include <fmt/format.h>

#include "query/src/error_codes.hpp"
#include "query/src/quote.hpp"
#include "query/src/stable_hash.hpp"

namespace remold::migration {

StepLog::StepLog(Workshop& shop, std::uint64_t run, const std::map<std::string, std::string>& ddl_tables)
    : shop_(shop), run_(run), records_(shop.journal.steps(run)) {
    for (const auto& [step, table] : ddl_tables) settle(step, table);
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

void StepLog::settle(const std::string& step, const std::string& table) {
    const auto found = records_.find(step);
    if (found == records_.end() || found->second.done || found->second.note.empty()) return;
    if (fingerprint(table) != found->second.note) return markDone(step);
    // Later changes to the table, such as undoing earlier steps, must not make it look done.
    found->second.note.clear();
    shop_.journal.record(run_, step, found->second);
}

void StepLog::attempt(const std::string& step, const Ddl& ddl, bool stoppable) {
    if (done(step)) return;
    records_[step] = {false, fingerprint(ddl.table)};
    shop_.journal.record(run_, step, records_[step]);
    try {
        shop_.watchdog.watch(shop_.main, tableLabel(ddl.table), stoppable, [&] { execute(ddl); });
    } catch (const ConnectionLost&) {
        throw;  // The statement may still be running.
    } catch (...) {
        settle(step, ddl.table);
        throw;
    }
    markDone(step);
}

void StepLog::execute(const Ddl& ddl) {
    try {
        shop_.main.execute(ddl.hinted());
    } catch (const ServerError& error) {
        if (ddl.hint.empty() || !shop_.main.dialect().refusesAlgorithm(error.code())) throw;
        shop_.monitor.log(LogEntry::Kind::Notice,
                          fmt::format("The server cannot alter {} with {}, so it takes a slower way, "
                                      "during which writes may wait",
                                      tableLabel(ddl.table), ddl.hint));
        shop_.main.execute(ddl.sql);
    }
}

std::string StepLog::fingerprint(const std::string& table) {
    std::string definition;
    try {
        definition = shop_.records.rows("SHOW CREATE TABLE " + sql::quoteName(table)).at(0).at(1).value_or("");
    } catch (const ServerError& error) {
        if (error.code() != sql::error_code::no_such_table) throw;
        return "absent";
    }
    // The options after the columns hold the auto-increment counter, which moves with every insert.
    definition.erase(std::min(definition.rfind("\n) ENGINE="), definition.size()));
    const auto triggers = shop_.records.value(
        fmt::format("SELECT GROUP_CONCAT(TRIGGER_NAME ORDER BY TRIGGER_NAME) FROM information_schema.TRIGGERS "
                    "WHERE EVENT_OBJECT_SCHEMA = DATABASE() AND EVENT_OBJECT_TABLE = {}",
                    sql::quoteText(table)));
    return sql::stableHash({definition, triggers.value_or("")});
}

}  // namespace remold::migration
