#include "migrate/src/run/replacement.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

using sql::quoteName;
using sql::quoteText;

std::optional<std::string> statusOf(Connection& connection, const std::string& table, const std::string& what) {
    return connection.aside()->value(
        fmt::format("SELECT {} FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME = {}",
                    what, quoteText(table)));
}

std::uint64_t highestId(const std::string& type) {
    const unsigned bits = type.starts_with("tiny")     ? 8
                          : type.starts_with("small")  ? 16
                          : type.starts_with("medium") ? 24
                          : type.starts_with("int")    ? 32
                                                       : 64;
    return ~std::uint64_t{0} >> (64 - bits + (type.find("unsigned") == std::string::npos ? 1 : 0));
}

}  // namespace

bool hasTriggers(Connection& connection, const std::string& table, const std::vector<std::string>& triggers) {
    if (triggers.empty()) return true;
    const auto live =
        connection.aside()->rows(fmt::format("SELECT TRIGGER_NAME FROM information_schema.TRIGGERS WHERE "
                                             "EVENT_OBJECT_SCHEMA = DATABASE() AND EVENT_OBJECT_TABLE = {}",
                                             quoteText(table)));
    return std::ranges::all_of(
        triggers, [&](const std::string& name) { return std::ranges::count(live, sql::TextRow{name}) > 0; });
}

std::optional<std::string> takeMissedWrites(Connection& connection, const CutOver& cut_over) {
    if (cut_over.missed_writes.empty()) return std::nullopt;
    const auto notes = quoteName(cut_over.missed_writes);
    auto table = connection.aside()->value(fmt::format("SELECT name FROM {} WHERE session <> 0 LIMIT 1", notes));
    // A note of no session tells the triggers that the copies are stale, until the comparison has mended them.
    if (table) connection.aside()->execute(fmt::format("INSERT IGNORE INTO {} VALUES (0, NULL)", notes));
    connection.aside()->execute(fmt::format("DELETE FROM {} WHERE session {} 0", notes, table ? "<>" : "="));
    return table;
}

bool endsMatch(Connection& connection, const Replacement& replacement) {
    const auto& copy = replacement.copy;
    return std::ranges::all_of(std::array{"", " DESC"}, [&](const char* direction) {
        return !connection.aside()->value(
            copy.straySql(fmt::format("ORDER BY {} LIMIT 200", keySql(copy.target, copy.target_key, direction))));
    });
}

bool isUnchangedSince(Connection& connection, const Replacement& replacement, const std::string& time) {
    return statusOf(connection, replacement.physical, "UPDATE_TIME >= " + quoteText(time)) != "1"
               ? endsMatch(connection, replacement)
               : connection.value(replacement.copy.isEqualSql(connection.dialect(), {}, {})) == "1";
}

void stageUnderLock(Connection& connection, const CutOver& cut_over) {
    for (const auto& table : cut_over.scratch) connection.aside()->execute("DELETE FROM " + quoteName(table));
    for (const auto& statement : cut_over.staging) connection.execute(statement);
}

std::uint64_t copyUnderLock(Connection& connection, const Replacement& replacement) {
    const auto& dialect = connection.dialect();
    Aliases unused;
    const auto rows = connection.execute(replacement.copy.insertSql(dialect, unused).over("TRUE")).rows;
    if (!replacement.returning.empty()) connection.execute(replacement.returning);
    // Older snapshots cannot be waited for under the lock. After a rebuild they get an error, not an empty table.
    connection.execute(alterTableSql(replacement.copy.target, Clauses{clause::Rebuild{}}, dialect));
    return rows;
}

void carryCounter(Connection& connection, const Replacement& replacement) {
    const auto& copy = replacement.copy;
    const auto id =
        std::ranges::find_if(copy.columns, [](const CopiedColumn& each) { return each.column.auto_increment; });
    if (id == copy.columns.end() || replacement.is_new) return;
    const auto counter = [&](const std::string& table) {
        return std::stoull(statusOf(connection, table, "AUTO_INCREMENT").value_or("0"));
    };
    const auto next = counter(replacement.physical);
    if (next <= counter(copy.target) || next > highestId(id->column.type)) return;
    connection.execute(alterTableSql(copy.target, Clauses{clause::SetNextId{next}}, connection.dialect()));
}

}  // namespace remold::migration
