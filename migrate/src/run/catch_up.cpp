#include "migrate/src/run/catch_up.hpp"

#include <fmt/format.h>

#include "query/src/client/error_codes.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

using sql::quoteName;

constexpr std::size_t entries_a_batch = 1000;
/// A duplicate can come from a row that is itself waiting in a log. One that outlasts so many rounds is real.
constexpr int most_clashes = 6;

struct Batch {
    std::vector<std::string> entries;
    std::vector<Position> rows;
};

Batch readBatch(Connection& connection, const ChangeLog& log, const std::string& after = "0") {
    auto key = log.key;
    for (std::size_t i = 0; i < key.size(); ++i) key[i].column = KeptTable::keyColumn(i);
    Batch batch;
    for (const auto& row : connection.aside()->rows(
             fmt::format("SELECT {}, id FROM {} WHERE id > {} ORDER BY id LIMIT {}", positionSql(log.table, key),
                         quoteName(log.table), after, entries_a_batch))) {
        batch.entries.push_back(*row.back());
        batch.rows.push_back(positionIn(row, key));
    }
    return batch;
}

void deleteCounterparts(Connection& connection, const RowCopy& copy, std::span<const Position> rows) {
    if (!rows.empty())
        connection.execute(fmt::format("DELETE FROM {} WHERE {}", quoteName(copy.target),
                                       amongSql(copy.target, copy.target_key, rows)));
}

void refreshRows(Connection& connection, const Refresh& refresh, const std::vector<Position>& rows) {
    const auto& copy = refresh.copy;
    if (refresh.way == Refresh::Way::Replace) deleteCounterparts(connection, copy, rows);
    if (refresh.way == Refresh::Way::Overwrite) {
        // A DELETE that looked into the source by itself would lock rows there.
        std::vector<Position> gone;
        for (const auto& row :
             connection.aside()->rows(copy.straySql("WHERE " + amongSql(copy.target, copy.target_key, rows))))
            gone.push_back(positionIn(row, copy.key));
        deleteCounterparts(connection, copy, gone);
    }
    connection.execute(refresh.insert.over(amongSql(copy.source, copy.key, rows)));
}

/// Returns the number of entries.
std::size_t workOffBatch(Connection& connection, const ChangeLog& log) {
    const auto batch = readBatch(connection, log);
    if (batch.rows.empty()) return 0;
    for (const auto& refresh : log.refreshes) refreshRows(connection, refresh, batch.rows);
    // By the key alone: a scan would wait for the entries of writers that have yet to commit.
    connection.aside()->execute(fmt::format("DELETE {0} FROM {0} FORCE INDEX (PRIMARY) WHERE id IN ({1})",
                                            quoteName(log.table), fmt::join(batch.entries, ", ")));
    return batch.rows.size();
}

/// Takes every row that is known to be stale out of the copies, so that none holds a value which another needs.
void evictStaleRows(Connection& connection, const ChangeLog& log) {
    for (auto batch = readBatch(connection, log); !batch.rows.empty();
         batch = readBatch(connection, log, batch.entries.back())) {
        for (const auto& refresh : log.refreshes) {
            if (refresh.way == Refresh::Way::Replace) deleteCounterparts(connection, refresh.copy, batch.rows);
        }
        if (batch.rows.size() < entries_a_batch) return;
    }
}

}  // namespace

void catchUp(Connection& connection, const Monitor& monitor, const std::vector<ChangeLog>& logs,
             std::size_t remainder) {
    for (int clashes = 0;;) {
        std::size_t entries = 0;
        bool clashed = false;
        for (const auto& log : logs) {
            try {
                entries += workOffBatch(connection, log);
            } catch (const ServerError& error) {
                if (error.code() != sql::error_code::duplicate_key || clashes == most_clashes) throw;
                clashed = true;
                evictStaleRows(connection, log);
            }
        }
        clashes = clashed ? clashes + 1 : 0;
        if (!clashed && entries <= remainder) return;
        if (remainder > 0) monitor.checkStop();
    }
}

void noteChanges(Connection& connection, const std::string& log, const RowKey& key, std::span<const Position> rows) {
    std::vector<std::string> entries;
    for (const auto& row : rows) entries.push_back(fmt::format("(UUID_SHORT(), {})", valuesSql(key, row)));
    connection.aside()->execute(fmt::format("INSERT INTO {} VALUES {}", quoteName(log), fmt::join(entries, ", ")));
}

}  // namespace remold::migration
