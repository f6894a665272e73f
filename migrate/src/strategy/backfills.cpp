#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/strategy/row_sql.hpp"
#include "migrate/src/table/ddl.hpp"
#include "query/src/sql/quote.hpp"
#include "query/src/sql/writer.hpp"

namespace remold::migration {
namespace {

using formula::Kind;
using sql::quoteName;
using sql::SqlWriter;

/// Text is kept outside the row, however short the original had to be, so that many slots fit in one.
Column keptColumn(std::string name, const formula::Type& type, const sql::Dialect& dialect) {
    const bool as_text = type.kind == Kind::String || (type.kind == Kind::Json && dialect.keepsJsonSpelling());
    return columnFor(std::move(name), as_text ? textType() : type);
}

/// The value of a JSON column is typed as text; see exactValue().
formula::Type oldType(const Keeping& keeping, const TablePlan& plan) {
    const auto* property = plan.pair->from->find(keeping.slot.old_property);
    return property != nullptr && property->type.kind == Kind::Json ? jsonType() : keeping.old_value->type;
}

std::string tableSql(const TablePlan& plan, const SqlWriter& writer, Backfill& backfill) {
    for (const auto& join : writer.joins()) backfill.aliases[join.alias] = join.table;
    return byKeySql(plan.physical(), backfill.key) + writer.joinClauses();
}

/// Fills are kept before the UPDATE, which erases them. The rest is kept after it, from the values that it wrote.
void addKeepStatement(const TablePlan& plan, bool fills, const sql::Dialect& dialect, Backfill& backfill) {
    if (std::ranges::count(plan.keepings, fills, &Keeping::fills) == 0) return;
    SqlWriter writer(dialect, quoteName(plan.physical()), SqlWriter::Paths::Lockable);
    const auto kept = quoteName(plan.kept_table);
    std::vector<std::string> columns;
    std::vector<std::string> values;
    std::vector<std::string> updates;
    std::vector<std::string> conditions;
    for (const auto& value : keptKey(plan, fills ? &Move::predicted : &Move::staged)) {
        columns.push_back(KeptTable::keyColumn(columns.size()));
        values.push_back(writer.write(value));
    }
    for (const auto& keeping : plan.keepings) {
        if (keeping.fills() != fills) continue;
        conditions.push_back(writer.write(keeping.condition));
        for (const auto& [column, value] : keptValues(keeping, fills ? &Move::predicted : &Move::staged)) {
            columns.push_back(column);
            values.push_back(fmt::format("IF({}, {}, NULL)", conditions.back(), writer.write(value)));
            // After a server crash, a fill that the cut-over has recorded no longer shows in the row.
            updates.push_back(
                fmt::format(fmt::runtime(fills ? "{0} = COALESCE(VALUES({0}), {0})" : "{0} = VALUES({0})"),
                            kept + "." + quoteName(column)));
        }
    }
    backfill.aliases[plan.kept_table] = plan.kept_table;
    backfill.statements.push_back({fmt::format("INSERT INTO {} ({}) SELECT {} FROM {} WHERE ", kept, nameList(columns),
                                               fmt::join(values, ", "), tableSql(plan, writer, backfill)),
                                   fmt::format(" AND ({}){} ON DUPLICATE KEY UPDATE {}", fmt::join(conditions, " OR "),
                                               fills ? " FOR UPDATE" : "", fmt::join(updates, ", "))});
}

struct ColumnWrite {
    std::string column;
    std::string value_sql;
};

std::vector<ColumnWrite> shadowAssignments(const TablePlan& plan, SqlWriter& writer) {
    std::vector<ColumnWrite> assignments;
    for (const auto& shadow : plan.shadows) {
        if (shadow.value) assignments.push_back({shadow.column.name, writer.write(shadow.value)});
    }
    return assignments;
}

/// The list after SET. It also assigns each ON UPDATE timestamp to itself, or the server would move it to now.
std::string withSameTimes(const TablePlan& plan, std::vector<ColumnWrite> assignments) {
    const auto qualified = [&](const std::string& column) {
        return quoteName(plan.physical()) + "." + quoteName(column);
    };
    for (const auto& column : plan.from.columns) {
        if (!column.on_update.empty() && std::ranges::count(assignments, column.name, &ColumnWrite::column) == 0)
            assignments.push_back({column.name, qualified(column.name)});
    }
    std::string sql;
    for (const auto& [column, value] : assignments)
        sql += fmt::format("{}{} = {}", sql.empty() ? "" : ", ", qualified(column), value);
    return sql;
}

/// Keeps and fills the NULLs. Where the same UPDATE writes the shadows, it takes every row.
Backfill updateBackfill(const TablePlan& plan, bool with_shadows, const sql::Dialect& dialect) {
    Backfill backfill{.table = plan.physical(), .key = rowKey(*plan.pair->from)};
    addKeepStatement(plan, true, dialect, backfill);

    SqlWriter writer(dialect, quoteName(plan.physical()), SqlWriter::Paths::Lockable);
    auto assignments = with_shadows ? shadowAssignments(plan, writer) : std::vector<ColumnWrite>();
    std::vector<std::string> unfilled;
    const bool only_fills = assignments.empty();
    for (const auto& keeping : plan.keepings) {
        if (!keeping.fills()) continue;
        assignments.push_back({*keeping.move->pair.from->column, writer.write(keeping.move->rule.stored)});
        unfilled.push_back(writer.write(keeping.condition));
    }
    if (!assignments.empty()) {
        backfill.statements.push_back(
            {fmt::format("UPDATE {} SET {} WHERE ", tableSql(plan, writer, backfill), withSameTimes(plan, assignments)),
             only_fills ? fmt::format(" AND ({})", fmt::join(unfilled, " OR ")) : ""});
    }
    return backfill;
}

}  // namespace

std::vector<ExprPtr> keptKey(const TablePlan& plan, ExprPtr Move::*view) {
    if (plan.to.key.empty()) return {formula::column(std::string(row_number), rowKey(*plan.pair->to).front().type)};
    std::vector<ExprPtr> key;
    for (const auto& name : plan.pair->to->key) key.push_back(plan.move(name).*view);
    return key;
}

std::vector<std::pair<std::string, ExprPtr>> keptValues(const Keeping& keeping, ExprPtr Move::*view) {
    std::vector<std::pair<std::string, ExprPtr>> values = {{keeping.slot.lossColumn(), keeping.loss},
                                                           {keeping.slot.oldColumn(), keeping.old_value}};
    if (keeping.move) values.emplace_back(keeping.slot.newColumn(), *keeping.move.*view);
    return values;
}

Layout keptLayout(const TablePlan& plan, const sql::Dialect& dialect) {
    Layout layout{.name = plan.kept_table};
    if (plan.to.key.empty()) {
        layout.key = {KeptTable::keyColumn(0)};
        layout.columns.push_back({layout.key.back(), "bigint unsigned", "", false});
    }
    for (const auto& name : plan.to.key) {
        const auto& column = plan.to.at(name);
        layout.key.push_back(KeptTable::keyColumn(layout.key.size()));
        layout.columns.push_back({layout.key.back(), column.type, column.collation, false});
    }
    for (const auto& keeping : plan.keepings) {
        layout.columns.push_back(columnFor(keeping.slot.lossColumn(), formula::Type::integer(8)));
        layout.columns.push_back(keptColumn(keeping.slot.oldColumn(), oldType(keeping, plan), dialect));
        if (keeping.move)
            layout.columns.push_back(keptColumn(keeping.slot.newColumn(), keeping.move->pair.to->type, dialect));
    }
    return layout;
}

Backfill convertBackfill(const TablePlan& plan, const sql::Dialect& dialect) {
    auto backfill = updateBackfill(plan, true, dialect);
    backfill.append(keepBackfill(plan, dialect));
    return backfill;
}

Backfill fillBackfill(const TablePlan& plan, const sql::Dialect& dialect) {
    return updateBackfill(plan, false, dialect);
}

Backfill keepBackfill(const TablePlan& plan, const sql::Dialect& dialect) {
    Backfill backfill{.table = plan.physical(), .key = rowKey(*plan.pair->from)};
    addKeepStatement(plan, false, dialect, backfill);
    return backfill;
}

Backfill shadowBackfill(const TablePlan& plan, const ExprPtr& condition, const sql::Dialect& dialect) {
    Backfill backfill{.table = plan.physical(), .key = rowKey(*plan.pair->from)};
    SqlWriter writer(dialect, quoteName(plan.physical()), SqlWriter::Paths::Lockable);
    const auto assignments = shadowAssignments(plan, writer);
    if (assignments.empty()) return backfill;
    const auto tail = condition ? " AND " + writer.write(condition) : "";
    backfill.statements.push_back(
        {fmt::format("UPDATE {} SET {} WHERE ", tableSql(plan, writer, backfill), withSameTimes(plan, assignments)),
         tail});
    return backfill;
}

Backfill unfillBackfill(const TablePlan& plan, const sql::Dialect& dialect) {
    Backfill backfill{.table = plan.physical(), .key = rowKey(*plan.pair->from)};
    SqlWriter writer(dialect, quoteName(plan.physical()), SqlWriter::Paths::Lockable);
    const auto kept = quoteName(plan.kept_table);
    std::vector<std::string> on;
    for (const auto& value : keptKey(plan, &Move::staged)) {
        on.push_back(fmt::format("{}.{} = {}", kept, quoteName(KeptTable::keyColumn(on.size())), writer.write(value)));
    }
    for (const auto& keeping : plan.keepings) {
        if (!keeping.fills()) continue;
        const auto& move = *keeping.move;
        backfill.statements.push_back(
            {fmt::format("UPDATE {} JOIN {} ON {} SET {} WHERE ", tableSql(plan, writer, backfill), kept,
                         fmt::join(on, " AND "), withSameTimes(plan, {{*move.pair.from->column, "NULL"}})),
             fmt::format(" AND {}.{} IS NOT NULL AND {}", kept, quoteName(keeping.slot.lossColumn()),
                         writer.write(identical(move.staged, move.rule.fallback)))});
    }
    return backfill;
}

}  // namespace remold::migration
