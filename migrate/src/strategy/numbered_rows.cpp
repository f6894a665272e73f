#include "migrate/src/strategy/numbered_rows.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/convert/lookups.hpp"
#include "migrate/src/table/ddl.hpp"
#include "query/src/computed/derivations.hpp"
#include "query/src/sql/quote.hpp"
#include "query/src/sql/writer.hpp"

namespace remold::migration {
namespace {

using sql::quoteName;

/// The highest number in a table says nothing of those that deleted rows had, and their kept values still have. So each
/// run after the first to number a table gives out numbers from a range of its own.
constexpr std::uint64_t numbers_a_run = 1'000'000'000'000;

/// With the old table's types, and none of its rules.
Layout layoutWith(const TablePlan& table, const std::function<bool(const std::string&)>& is_wanted) {
    const std::string number(row_number);
    Layout layout{.name = table.source(), .columns = {{.name = number, .type = "bigint unsigned", .nullable = false}}};
    for (const auto& old : table.from.columns) {
        if (old.name != number && is_wanted(old.name))
            layout.columns.push_back({.name = old.name, .type = old.type, .collation = old.collation});
    }
    return layout;
}

std::vector<std::string> copiedColumns(const Layout& layout) {
    std::vector<std::string> names;
    for (const auto& column : std::span(layout.columns).subspan(1)) names.push_back(column.name);
    return names;
}

/// What tells the rows of the new table apart, as a matchKey().
ExprPtr newValuesOf(const TablePlan& table, const Request& request) {
    static const schema::Property probe{.type = bytesType()};
    std::vector<std::pair<ExprPtr, const schema::Property*>> values;
    for (const auto& move : table.moves) {
        if (looksUp(move.pair, request)) {
            values.emplace_back(probeOf(move.pair, *table.pair, request), &probe);
        } else if (move.pair.readsOldRow()) {
            values.emplace_back(move.rule.fresh ? move.rule.fresh : move.rule.value, move.pair.to);
        }
    }
    auto key = matchKey(values, true);
    if (formula::isVolatile(key))
        request.to.model().fail(
            table.pair->to->span,
            "a @distinct table cannot take a value from the clock or chance by @convert; use @default");
    return key;
}

/// For a redo: has the fill begin with the numbers of the earlier rows, and find only those rows that are new.
/// `found` are the columns of `groups`, the query for all the different rows, that follow the number in its preview.
void startWithEarlierRows(Fill& fill, const TablePlan& table, const std::string& number, const std::string& found,
                          const std::string& groups, const sql::Dialect& dialect) {
    const auto& earlier = table.pair->earlier->table;
    const auto key = primaryKey(*table.pair->to);
    const auto id = keySql(earlier, key);
    std::vector<std::pair<ExprPtr, const schema::Property*>> values;
    for (const auto& move : table.moves) {
        if (move.pair.readsOldRow()) values.emplace_back(sql::storedValue(*move.pair.to), move.pair.to);
    }
    const auto hash = sql::SqlWriter(dialect, quoteName(earlier)).write(matchKey(values, true));

    // The application can have made rows equal. All but the first of those come in by the second statement.
    fill.seed = {.table = earlier, .key = key, .serial = true};
    for (const auto& match : {hash, fmt::format("UNHEX(SHA2({}, 224))", id)}) {
        fill.seed->statements.push_back(
            {fmt::format("INSERT IGNORE INTO {} ({}, _remold_match) SELECT {}, {} FROM {} WHERE ", fill.target(),
                         row_number, id, match, quoteName(earlier))});
    }
    fill.aliases[earlier] = earlier;
    std::string nulls;
    for (auto count = copiedColumns(*fill.layout).size(); count > 1; --count) nulls += ", NULL";
    fill.preview = fmt::format(
        "SELECT (SELECT COALESCE(MAX({0}), 0) FROM {1}) + {2} AS {3}{4} FROM {5} "
        "LEFT JOIN (SELECT DISTINCT {6} AS hash FROM {1}) AS known ON known.hash = found._remold_match "
        "WHERE known.hash IS NULL UNION ALL SELECT {0}{7} FROM {1}",
        id, quoteName(earlier), number, row_number, found, groups, hash, nulls);
}

}  // namespace

Fill numberedRows(const TablePlan& table, const sql::Dialect& dialect) {
    auto layout = layoutWith(table, [](const std::string&) { return true; });
    const std::string number(row_number);
    const auto columns = nameList(copiedColumns(layout));
    layout.indexes.push_back({number, {{number}}});
    const auto next = table.live.numbered ? fmt::format("COALESCE({}, {} + {})", number, table.run * numbers_a_run,
                                                        dialect.rowCounter())
                                          : dialect.rowCounter();
    const auto select = fmt::format("SELECT {} AS {}, {} FROM {}", next, number, columns, quoteName(table.physical()));
    const RangeStatement insert{
        fmt::format("INSERT INTO {} ({}, {}) {} WHERE ", quoteName(layout.name), number, columns, select)};
    return {.id = "number",
            .layout = layout,
            .refresh = {{table.physical(), layout.name}, Refresh::Way::Append, insert},
            .aliases = {{table.physical(), table.physical()}, {layout.name, layout.name}},
            .preview = select};
}

Fill differentRows(const TablePlan& table, std::vector<ExprPtr> formulas, const Request& request) {
    const auto match = newValuesOf(table, request);
    formulas.push_back(match);
    std::set<std::string> read;
    for (const auto& each : formulas) {
        for (const auto& field : formula::fieldsOf(each))
            read.insert(field.path.empty() ? field.column : field.path.front().on.front().first);
    }
    auto layout = layoutWith(table, [&](const std::string& name) { return read.contains(name); });
    const auto& source = table.physical();
    const auto key = primaryKey(table.pair->from_model->at(source));

    sql::SqlWriter writer(request.dialect, quoteName(source), sql::SqlWriter::Paths::Lockable);
    std::string names;
    std::string values;
    std::string found;
    for (const auto& name : copiedColumns(layout)) {
        names += ", " + quoteName(name);
        values += fmt::format(", {}.{}", quoteName(source), quoteName(name));
        found += ", found." + quoteName(name);
    }
    const auto& condition = table.pair->to->origin->condition;
    const auto hash = writer.write(match);
    const auto filter =
        condition ? " AND " + writer.write(bindOverOldRow(*condition, "@from", *table.pair, request)) : "";
    // A group has the values of its first row, which in the order of the key is the same each time.
    const auto groups = [&](const std::string& join, const std::string& test) {
        return RangeStatement{fmt::format("(SELECT {} AS _remold_match, {} AS _remold_first{} FROM {}{}{} WHERE ", hash,
                                          key.empty() ? "0" : fmt::format("MIN({})", keySql(source, {key.front()})),
                                          values, byKeySql(source, key), writer.joinClauses(), join),
                              filter + test + " GROUP BY 1) AS found"};
    };
    const std::string number = "ROW_NUMBER() OVER (ORDER BY found._remold_first, found._remold_match)";

    layout.key = {std::string(row_number)};
    layout.columns.push_back({.name = "_remold_match", .type = std::string(match_key_type), .nullable = false});
    layout.indexes.push_back({"_remold_match", {{"_remold_match"}}, true});
    const auto& name = layout.name;
    auto insert = groups(fmt::format(" LEFT JOIN {0} AS {0}_known ON {0}_known._remold_match = {1}", name, hash),
                         fmt::format(" AND {}_known.{} IS NULL", name, row_number));
    insert.head = fmt::format(
        "INSERT INTO {0} ({1}, _remold_match{2}) SELECT earlier.count + {3}, found._remold_match{4} FROM "
        "(SELECT COALESCE(MAX({1}), 0) AS count FROM {0} AS {0}_last) AS earlier JOIN {5}",
        name, row_number, names, number, found, insert.head);
    Fill fill{
        .id = "distinct",
        .layout = layout,
        .refresh = {{source, name, key}, Refresh::Way::Append, insert},
        .aliases = {{source, source}, {name, name}, {name + "_last", name}, {name + "_known", name}},
        .preview = fmt::format("SELECT {} AS {}{} FROM {}", number, row_number, found, groups("", "").over("TRUE"))};
    for (const auto& join : writer.joins()) fill.aliases[join.alias] = join.table;
    if (table.pair->earlier)
        startWithEarlierRows(fill, table, number, found, groups("", "").over("TRUE"), request.dialect);
    return fill;
}

}  // namespace remold::migration
