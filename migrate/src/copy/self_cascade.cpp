#include "migrate/src/copy/self_cascade.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

using sql::quoteName;

constexpr int deepest_cascade = 15;

std::vector<std::string> columnsOf(const RowKey& key) {
    std::vector<std::string> names;
    for (const auto& part : key) names.push_back(part.column);
    return names;
}

/// "a.x = b.y AND ..."
std::string pairwise(std::string_view left, const std::vector<std::string>& left_columns, std::string_view right,
                     const std::vector<std::string>& right_columns) {
    std::vector<std::string> tests;
    for (std::size_t i = 0; i < left_columns.size(); ++i)
        tests.push_back(
            fmt::format("{}.{} = {}.{}", left, quoteName(left_columns[i]), right, quoteName(right_columns[i])));
    return fmt::to_string(fmt::join(tests, " AND "));
}

std::string isDeletedRow(std::string_view alias, const RowCopy& copy) {
    return pairwise(alias, columnsOf(copy.target_key), "OLD", columnsOf(copy.key));
}

/// Joins `child` to `parent`, in the copy.
std::string refers(const Link& link) {
    return pairwise("child", link.key->columns, "parent", link.key->target_columns);
}

/// Whether the cascade has reached the table's row for `child`. It has not if the writer has turned the checks off.
std::string wasReached(const Link& link, const RowCopy& copy) {
    return fmt::format("NOT EXISTS (SELECT 1 FROM {} AS source WHERE {} AND source.{} IS NOT NULL)",
                       quoteName(copy.source),
                       pairwise("source", columnsOf(copy.key), "child", columnsOf(copy.target_key)),
                       quoteName(link.old->columns.front()));
}

std::string detachChildren(const Link& link, const RowCopy& copy) {
    std::vector<std::string> list;
    for (const auto& column : link.parent->to.columns) {
        const auto name = "child." + quoteName(column.name);
        if (std::ranges::count(link.key->columns, column.name) > 0) list.push_back(name + " = NULL");
        if (!column.on_update.empty()) list.push_back(fmt::format("{0} = {0}", name));
    }
    return fmt::format("UPDATE {0} AS parent STRAIGHT_JOIN {0} AS child ON {1} SET {2} WHERE {3} AND {4}; ",
                       quoteName(copy.target), refers(link), fmt::join(list, ", "), isDeletedRow("parent", copy),
                       wasReached(link, copy));
}

std::string removeDescendants(const Link& link, const RowCopy& copy) {
    const auto key = columnsOf(copy.target_key);
    std::set<std::string> columns(key.begin(), key.end());
    columns.insert(link.key->target_columns.begin(), link.key->target_columns.end());
    std::vector<std::string> list;
    list.reserve(columns.size());
    for (const auto& column : columns) list.push_back("child." + quoteName(column));
    const auto tree = fmt::format(
        "WITH RECURSIVE parent AS (SELECT 0 AS _remold_level, {0} FROM {1} AS child WHERE {2} UNION ALL "
        "SELECT _remold_level + 1, {0} FROM parent STRAIGHT_JOIN {1} AS child ON {3} WHERE _remold_level < {4} AND "
        "{5}) SELECT * FROM parent",
        fmt::join(list, ", "), quoteName(copy.target), isDeletedRow("child", copy), refers(link), deepest_cascade,
        wasReached(link, copy));
    return fmt::format(
        "BEGIN DECLARE _remold_depth INT DEFAULT (SELECT MAX(_remold_level) FROM ({0}) AS tree); "
        "WHILE _remold_depth > 0 DO DELETE child FROM ({0}) AS tree STRAIGHT_JOIN {1} AS child ON {2} WHERE "
        "_remold_level = _remold_depth; "
        "SET _remold_depth = _remold_depth - 1; END WHILE; END; ",
        tree, quoteName(copy.target), pairwise("tree", key, "child", key));
}

}  // namespace

std::string cascadeWithinCopy(const TablePlan& table, const RowCopy& copy) {
    std::string work;
    for (const auto& link : table.links) {
        if (copy.target != table.shadow() || link.parent != &table || !link.old || !link.key) continue;
        if (link.old->on_delete == "SET NULL") work += detachChildren(link, copy);
        if (link.old->on_delete == "CASCADE") work += removeDescendants(link, copy);
    }
    return work;
}

}  // namespace remold::migration
