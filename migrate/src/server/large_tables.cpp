#include "migrate/src/server/large_tables.hpp"

#include <algorithm>
#include <numeric>
#include <sstream>

#include <fmt/format.h>

#include "query/src/sql/quote.hpp"
#include "query/src/sql/writer.hpp"

namespace remold::migration {
namespace {

/// A smaller table converts too quickly for extra steps to pay off.
constexpr std::uint64_t least_rows = 100'000;
/// Rows sampled from each end of the table.
constexpr int sampled_rows = 500;
constexpr std::uint64_t longest_stand_in = 255;

/// Runs `ask` and ignores a server error: these facts are optional, and the plan does without them.
void ifAllowed(RunContext& context, const LargeTable& table, const std::function<void(Connection&)>& ask) {
    try {
        const auto aside = context.main.aside();
        context.retryOnLocks(tableLabel(table.physical), [&] { ask(context.main); });
    } catch (const ConnectionLost&) {
        throw;
    } catch (const ServerError&) {
        return;
    }
}

/// The 90th percentile of the sampled values' lengths; nullopt if reserving that much in every row would bloat the
/// table.
std::optional<std::uint32_t> usualBytes(Connection& connection, const LargeTable& table, const ExprPtr& value) {
    sql::SqlWriter writer(connection.dialect(), sql::quoteName(table.physical));
    const auto text = writer.write(value);
    std::vector<std::uint64_t> lengths;
    for (const auto* direction : {"", " DESC"}) {
        for (const auto& row : connection.rows(fmt::format(
                 "SELECT LENGTH({}) FROM {}{} ORDER BY {} LIMIT {}", text, byKeySql(table.physical, table.key),
                 writer.joinClauses(), keySql(table.physical, table.key, direction), sampled_rows))) {
            lengths.push_back(std::stoull(row[0].value_or("0")));
        }
    }
    if (lengths.empty()) return std::nullopt;
    std::ranges::sort(lengths);
    const auto usual = lengths[lengths.size() * 9 / 10];
    const auto mean = std::accumulate(lengths.begin(), lengths.end(), std::uint64_t{0}) / lengths.size();
    if (usual > std::min(longest_stand_in, 2 * mean + 16)) return std::nullopt;
    return static_cast<std::uint32_t>(usual);
}

Replaceable readReplaceable(Connection& connection, const std::string& table) {
    const auto row = connection.rows(
        fmt::format("SELECT AUTO_INCREMENT, CONCAT_WS(' ', UPDATE_TIME, "
                    "(SELECT UNIX_TIMESTAMP() - VARIABLE_VALUE FROM {} WHERE VARIABLE_NAME = 'Uptime')) "
                    "FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME = {}",
                    connection.dialect().statusTable(), sql::quoteText(table)));
    if (row.empty()) return {};
    return {std::stoull(row[0][0].value_or("0")), row[0][1].value_or("")};
}

/// UPDATE_TIME has a resolution of one second, so wait until a further write would change it.
void awaitNextSecond(Connection& connection, const std::string& table) {
    connection.execute(
        fmt::format("DO (SELECT SLEEP(1 - MICROSECOND(SYSDATE(6)) / 1e6) FROM information_schema.TABLES "
                    "WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME = {} AND UPDATE_TIME >= NOW())",
                    sql::quoteText(table)));
}

/// Whether a copy can replace the table. No foreign key may lead to or from it, since that would stay with the old
/// table.
bool standsAlone(const Catalog& catalog, const LargeTable& table, const Request& request) {
    const auto is_tied = [](const Layout& layout, const std::string& name) {
        return std::ranges::any_of(layout.foreign_keys,
                                   [&](const ForeignKey& key) { return layout.name == name || key.target == name; });
    };
    const auto& model = request.to.model();
    const auto will_tie = [&](const schema::Table& each) {
        return is_tied(layoutOf(model, each, request.dialect), table.name);
    };
    const auto ties = [&](const auto& entry) { return is_tied(entry.second.layout, table.physical); };
    const auto& live = catalog.at(table.physical);
    return live.blocker.empty() && !live.numbered && std::ranges::none_of(catalog, ties) &&
           std::ranges::none_of(model.tables, will_tie);
}

bool hasKeysAcrossDatabases(Connection& connection) {
    return connection
        .value(fmt::format("SELECT 1 FROM {} WHERE SUBSTRING_INDEX(FOR_NAME, '/', 1) <> "
                           "BINARY SUBSTRING_INDEX(REF_NAME, '/', 1) LIMIT 1",
                           connection.dialect().allForeignKeys()))
        .has_value();
}

/// Whether the table has something that its copy would lack: index options, partitions or a directory of its own.
bool hasMoreThanCopy(Connection& connection, const std::string& table) {
    std::istringstream lines(connection.rows("SHOW CREATE TABLE " + sql::quoteName(table)).at(0).at(1).value_or(""));
    for (std::string line; std::getline(lines, line);) {
        if (line.ends_with(',')) line.pop_back();
        if ((line.starts_with("  KEY ") || line.starts_with("  UNIQUE KEY ")) && !line.ends_with(')')) return true;
        if (line.starts_with(") ENGINE=")) return line.find(" DIRECTORY=") != std::string::npos || !lines.eof();
    }
    return true;
}

}  // namespace

std::set<std::string> findLargeTables(const RunContext& context, const Catalog& catalog) {
    // One long ALTER cannot pause for replica lag or load, and it stops a whole cluster.
    const auto& options = context.monitor.options();
    if (context.clustered || !options.replicas.empty() || options.max_load != 0) return {};
    std::set<std::string> tables;
    for (const auto& [name, live] : catalog) {
        // The application's triggers would fire for the extra backfills, or stay with the old table if it is replaced.
        if (live.estimated_rows >= least_rows && live.triggers.empty()) tables.insert(name);
    }
    return tables;
}

void examine(RunContext& context, const Catalog& catalog, const LargeTable& table, Request& request) {
    auto& facts = request.facts;
    if (request.dialect.addsExpressionDefaultsInstantly()) {
        ifAllowed(context, table, [&](Connection& connection) {
            for (const auto& [column, value] : table.shadows) {
                if (const auto bytes = usualBytes(connection, table, value))
                    facts.usual_bytes[table.physical][column] = *bytes;
            }
        });
    }
    // Not on MySQL: check names are unique in a database there, so a copy could not have the same ones.
    if (request.offline && !request.undoing && request.dialect.checksBelongToColumns() &&
        standsAlone(catalog, table, request)) {
        ifAllowed(context, table, [&](Connection& connection) {
            if (hasKeysAcrossDatabases(connection) || hasMoreThanCopy(connection, table.physical)) return;
            facts.replaceable[table.physical] = readReplaceable(connection, table.physical);
            awaitNextSecond(connection, table.physical);
        });
    }
}

std::optional<std::string> firstTouched(Connection& connection, std::span<const Untouched> tables) {
    const auto aside = connection.aside();
    for (const auto& [table, seal] : tables) {
        if (readReplaceable(connection, table).seal != seal) return table;
    }
    return std::nullopt;
}

}  // namespace remold::migration
