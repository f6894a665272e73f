#include "migrate/src/run/checksum.hpp"

#include <atomic>

#include <fmt/format.h>

#include "migrate/src/run/catch_up.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

constexpr std::size_t rows_a_repair = 200;
/// One repair makes a range equal, unless a cascade or another node of a cluster has changed it meanwhile.
constexpr int most_repairs = 5;

/// The source rows are locked first, as a writer does: waiting for one with the copy's row locked would deadlock it.
/// Foreign keys are unchecked in this session, so the DELETE does not cascade.
void repair(Connection& connection, const RowCopy& copy, std::span<const Position> rows) {
    const auto& dialect = connection.dialect();
    const bool waits = rows.size() == 1;
    const auto in_source = amongSql(copy.source, copy.key, rows);
    try {
        connection.aside()->execute(
            fmt::format("SET innodb_lock_wait_timeout = {}", waits ? 1 : dialect.leastLockWait()));
        connection.aside()->execute("START TRANSACTION");
        connection.aside()->rows(fmt::format("SELECT COUNT(*) FROM {} WHERE {} {}", byKeySql(copy.source, copy.key),
                                             in_source, dialect.shareLock(waits)));
        connection.execute(fmt::format("DELETE FROM {} WHERE {}", sql::quoteName(copy.target),
                                       amongSql(copy.target, copy.target_key, rows)));
        Aliases unused;
        connection.execute(copy.insertSql(dialect, unused).over(in_source));
        for (const auto& query : copy.lockParentsSql())
            connection.aside()->rows(query.over(in_source) + " " + dialect.shareLock(waits));
        connection.aside()->execute("COMMIT");
    } catch (const ConnectionLost&) {
        throw;
    } catch (const ServerError& error) {
        connection.aside()->execute("ROLLBACK");
        if (waits || !isLockConflict(error)) throw;
        repair(connection, copy, rows.first(rows.size() / 2));
        repair(connection, copy, rows.subspan(rows.size() / 2));
    }
}

}  // namespace

std::optional<std::uint64_t> runChecksum(RunContext& context, const Run& run, Pass pass, const Checksum& checksum) {
    const auto& copy = checksum.copy;
    std::atomic<std::uint64_t> repaired = 0;
    std::atomic<bool> irreparable = false;
    pass.inspect = [&](Connection& connection, const std::optional<Position>& after,
                       const std::optional<Position>& last) {
        const auto& dialect = connection.dialect();
        for (int repairs = 0; !irreparable && connection.value(copy.isEqualSql(dialect, after, last)) != "1";
             ++repairs) {
            if (repairs == most_repairs) {
                irreparable = true;
                break;
            }
            // Stray rows go first, since they can hold a value that another row needs in a unique index.
            for (const auto& query : {copy.straySql("WHERE " + rangeSql(copy.target, copy.target_key, after, last)),
                                      copy.differingSql(dialect).over(rangeSql(copy.source, copy.key, after, last))}) {
                std::vector<Position> rows;
                connection.eachRow(query, [&](const sql::TextRow& row) { rows.push_back(positionIn(row, copy.key)); });
                for (std::size_t i = 0; i < rows.size(); i += rows_a_repair) {
                    const auto some = std::span(rows).subspan(i, std::min(rows_a_repair, rows.size() - i));
                    checksum.log.empty() ? repair(connection, copy, some)
                                         : noteChanges(connection, checksum.log, copy.key, some);
                }
                repaired += rows.size();
            }
            if (!checksum.log.empty()) break;
        }
    };
    context.journal.forgetKeyRanges(run.id, pass.step);
    runBackfill(context, run, pass, {copy.source, copy.key});
    return irreparable ? std::nullopt : std::optional<std::uint64_t>(repaired);
}

}  // namespace remold::migration
