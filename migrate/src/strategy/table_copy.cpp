#include "migrate/src/strategy/table_copy.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/strategy/alters.hpp"
#include "migrate/src/strategy/row_sql.hpp"
#include "migrate/src/table/ddl.hpp"
#include "migrate/src/table/limits.hpp"
#include "query/src/sql/quote.hpp"
#include "query/src/sql/writer.hpp"

namespace remold::migration {
namespace {

using sql::quoteName;

/// The rules are checked on the old rows, not on the copy.
bool isPredictable(const Move& move) {
    return move.pair.recompute == Recompute::No && !move.pair.by_server && followsFromRow(move.rule.stored);
}

bool canCopy(const TablePlan& table) {
    // A rollback works in place, so a copy must not succeed where the shadows might not fit.
    if (!takesEveryRow(table.sideBySide())) return false;
    // Any other auto-increment column needs an index while the copy has none.
    const auto needs_index = [&](const Column& column) {
        return column.auto_increment && column.name != table.to.key.front();
    };
    // The indexer may write to a table with computed values during the run.
    const auto is_derived = [](const schema::Property& property) { return property.isStored() && property.formula; };
    return std::ranges::none_of(table.pair->from->properties, is_derived) && table.exclusive.empty() &&
           !table.pair->subject && !table.to.key.empty() && std::ranges::none_of(table.to.columns, needs_index) &&
           std::ranges::all_of(table.moves, isPredictable);
}

/// The ALTERs that the table itself would get, so that the copy has all that the schema does not describe.
std::vector<Ddl> creation(const TablePlan& table, const std::string& name, const sql::Dialect& dialect) {
    auto shadows = addShadows(table).forward;
    for (const auto& index : table.from.indexes) shadows.emplace_back(clause::DropIndex{index.name});
    auto layout = cutOverClauses(table, {}, false, dialect).together();
    layout.emplace_back(clause::Rebuild{});
    return {Ddl::createLike(name, table.physical()), Ddl::alter(name, shadows), Ddl::alter(name, layout)};
}

/// Nothing for a column that the server fills.
std::optional<std::string> valueSql(const TablePlan& table, const Column& column, sql::SqlWriter& writer) {
    const auto staged = table.staged_names.find(column.name);
    if (staged == table.staged_names.end() || !column.generated.empty()) return std::nullopt;

    const auto shadow = std::ranges::find(table.shadows, column.name, &Shadow::final_name);
    if (shadow != table.shadows.end() && shadow->value) return writer.writeWhole(shadow->value);
    if (shadow != table.shadows.end()) return shadow->column.default_value ? shadow->column.default_value->sql : "NULL";
    for (const auto& move : table.moves) {
        if (move.way == Way::Fill && move.pair.to->column == column.name) return writer.writeWhole(move.rule.stored);
    }
    return quoteName(table.physical()) + "." + quoteName(staged->second);
}

RangeStatement insertStatement(const TablePlan& table, const std::string& name, const sql::Dialect& dialect) {
    sql::SqlWriter writer(dialect, quoteName(table.physical()));
    std::vector<std::string> columns;
    std::vector<std::string> values;
    for (const auto& column : table.to.columns) {
        auto value = valueSql(table, column, writer);
        if (!value) continue;
        columns.push_back(column.name);
        values.push_back(std::move(*value));
    }
    // Only one statement at a time gets the auto-increment lock. With the buffer, it converts before it asks for that.
    const bool takes_lock = std::ranges::any_of(table.to.columns, &Column::auto_increment);
    return {fmt::format("INSERT INTO {} ({}) SELECT {}{} FROM {} WHERE ", quoteName(name), nameList(columns),
                        takes_lock ? "SQL_BUFFER_RESULT " : "", fmt::join(values, ", "),
                        byKeySql(table.physical(), rowKey(*table.pair->from)))};
}

/// The same plan, except that keeping reads the copy where it would read a shadow.
TablePlan keepingByCopy(TablePlan table, const std::string& name) {
    formula::Join join{name};
    for (const auto& column : table.to.key) join.on.emplace_back(table.staged_names.at(column), column);
    const auto in_copy = [&](const ExprPtr& value) {
        return formula::replaceFields(value, [&](const formula::Expr& expr, formula::Field field) -> ExprPtr {
            const auto shadow =
                std::ranges::find(table.shadows, field.column, [](const Shadow& each) { return each.column.name; });
            if (shadow == table.shadows.end()) return nullptr;
            field.column = shadow->final_name;
            return through(join, fieldExpr(std::move(field), expr.type));
        });
    };
    for (auto& keeping : table.keepings) {
        if (keeping.foreseen) {
            keeping.foresee();
        } else {
            keeping.condition = in_copy(keeping.condition);
            keeping.move->staged = in_copy(keeping.move->staged);
        }
        // The old row still has its NULL, so a fill is kept like any other value.
        if (keeping.fills()) keeping.move->way = Way::Shadow;
    }
    return table;
}

std::optional<Ddl> indexing(const TablePlan& table, const std::string& name, std::uint64_t next_id) {
    Clauses clauses;
    for (const auto& index : table.to.indexes) clauses.emplace_back(clause::AddIndex{index});
    // The ids of deleted rows must not be given out again.
    if (next_id != 0) clauses.emplace_back(clause::SetNextId{next_id});
    return clauses.empty() ? std::nullopt : std::optional(Ddl::alter(name, clauses));
}

}  // namespace

std::optional<TableCopy> planCopy(const TablePlan& table, const Request& request) {
    const auto live = request.facts.replaceable.find(table.physical());
    if (live == request.facts.replaceable.end() || !canCopy(table)) return std::nullopt;

    const auto name = fmt::format("_remold_copy_{}_{}", request.run, table.number);
    return TableCopy{
        .name = name,
        .retired_name = fmt::format("_remold_retired_{}_{}", request.run, table.number),
        .creation = creation(table, name, request.dialect),
        .filling = {table.physical(), rowKey(*table.pair->from), {insertStatement(table, name, request.dialect)}},
        .keeping = keepBackfill(keepingByCopy(table, name), request.dialect),
        .indexing = indexing(table, name, live->second.next_id),
        .proof = {table.physical(), live->second.seal}};
}

}  // namespace remold::migration
