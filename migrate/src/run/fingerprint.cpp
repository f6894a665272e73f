#include "migrate/src/run/fingerprint.hpp"

#include <algorithm>
#include <functional>
#include <sstream>

#include "formula/src/values/stable_hash.hpp"
#include "migrate/src/server/trigger_statements.hpp"
#include "migrate/src/table/ddl.hpp"
#include "query/src/client/error_codes.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

using LineFilter = std::function<bool(std::string_view)>;

/// Chooses the lines of SHOW CREATE TABLE that define something which the statement names.
LineFilter linesChangedBy(const Statement& ddl) {
    std::vector<std::string> names = {sql::quoteName(ddl.table)};
    for (const auto& name : ddl.names) names.push_back(sql::quoteName(name));
    return [names](std::string_view line) {
        line.remove_prefix(std::min(line.find('`'), line.size()));
        return std::ranges::any_of(names, [&](const std::string& name) { return line.starts_with(name); });
    };
}

}  // namespace

std::string takeFingerprint(Connection& connection, const Statement& ddl) {
    std::string definition;
    try {
        definition = connection.rows("SHOW CREATE TABLE " + tableSql(ddl.database, ddl.table)).at(0).at(1).value_or("");
    } catch (const ServerError& error) {
        if (error.code() != sql::error_code::no_such_table) throw;
        return "absent";
    }
    if (!ddl.trigger.empty())
        return formula::stableHash({isTriggerAtWork(connection, ddl) ? sql::quoteName(ddl.trigger) + "\n" : ""});

    // The options after the columns hold the auto-increment counter, which moves with every insert.
    definition.erase(std::min(definition.rfind("\n) ENGINE="), definition.size()));
    const auto counts = linesChangedBy(ddl);
    std::string chosen;
    std::istringstream lines(definition);
    for (std::string line; std::getline(lines, line);) {
        if (line.ends_with(',')) line.pop_back();
        if (line.starts_with("  PRIMARY KEY") || counts(line)) chosen += line + "\n";
    }
    return formula::stableHash({chosen});
}

}  // namespace remold::migration
