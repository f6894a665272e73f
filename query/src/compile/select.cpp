#include "query/src/compile/select.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "query/src/compile/bound_request.hpp"
#include "query/src/compile/grouping.hpp"
#include "query/src/compile/layers.hpp"
#include "query/src/compile/outdated.hpp"
#include "query/src/compile/readings.hpp"
#include "query/src/compile/row_order.hpp"
#include "query/src/compile/windows.hpp"
#include "query/src/sql/quote.hpp"
#include "query/src/sql/text_keys.hpp"
#include "schema/src/scope.hpp"

namespace remold::sql {
namespace {

using formula::ExprPtr;

/// With no select, a query gives all properties, or what it is grouped by.
void selectByDefault(BoundRequest& request) {
    for (const auto& group : request.groups)
        request.selections.push_back({group.value, group.text, formula::parseSelection(group.text).alias});
    if (!request.groups.empty()) return;
    const schema::TableScope scope(request.model, request.table);
    for (const auto& property : request.table.properties) {
        request.selections.push_back({scope.read(property), property.name, property.name});
    }
    chooseReadings(request, false);
}

/// The result of a statement that is not prepared has only six digits of a FLOAT.
bool readsSingleFloat(const ExprPtr& value, const BoundRequest& request) {
    return value->type.kind == formula::Kind::Float &&
           std::ranges::any_of(formula::fieldsOf(value), [&](const formula::Field& field) {
               const auto* table = field.path.empty() ? &request.table : request.model.find(field.path.back().table);
               return table != nullptr && std::ranges::any_of(table->properties, [&](const schema::Property& property) {
                          return property.column == field.column && property.sql.type.starts_with("float");
                      });
           });
}

/// What a SELECT's columns are called. Remold reads them by position, but a derived table's need distinct names.
enum class Naming : std::uint8_t { None, Derived, Aliases };

/// `table` follows FROM. `is_kept` says that the rows go through a temporary table.
std::string selectSql(const BoundRequest& request, SqlWriter& writer, std::string_view table, Naming naming,
                      bool is_kept) {
    std::vector<std::string> columns;
    for (const auto& selection : request.selections) {
        auto value = is_kept ? writer.writeWhole(selection.value) : writer.write(selection.value);
        if (readsSingleFloat(selection.value, request)) value = fmt::format("CAST({} AS DOUBLE)", value);
        if (naming != Naming::None)
            value += " AS " + (naming == Naming::Derived ? derivedColumn(columns.size()) : quoteName(selection.alias));
        columns.push_back(std::move(value));
    }
    std::string grouping;
    // No index has the order of a computed key. An index hint would do as much, but a view takes none.
    if (groupsByScan(request))
        grouping = fmt::format(" GROUP BY COALESCE({})", writer.write(request.groups.front().value));
    for (const auto& group : request.groups) {
        grouping += (grouping.empty() ? " GROUP BY " : ", ") + keySql(writer, group.value, request.selections);
        if (isLongerThan(group.value->type, sorted_characters) && !isConstant(group.value) && !isVolatile(group.value))
            grouping += restOfKeySql(writer.write(group.value), *group.value);
    }
    if (!request.group_conditions.empty()) {
        // HAVING cannot see the columns inside a grouped formula, but a selected column can.
        columns.push_back(fmt::format("({}) AS _remold_having", allSql(writer, request.group_conditions)));
        grouping += " HAVING _remold_having";
    }
    const auto order = naming == Naming::Derived ? "" : request.orderSql(writer, request.selections);
    const auto where = request.whereSql(writer);
    return fmt::format("SELECT {}{} FROM {}{}{}{}{}{}", request.distinct ? "DISTINCT " : "", fmt::join(columns, ", "),
                       table, writer.joinClauses(), where, grouping, order, request.limitSql());
}

/// With aliases, the column of HAVING has to stay out of the result.
bool isLayered(const BoundRequest& request, Naming naming) {
    return needsLayers(request) || (naming == Naming::Aliases && !request.group_conditions.empty());
}

std::string lockSql(const Request& request, const Dialect& dialect) {
    if (request.lock == Lock::None) {
        if (request.lock_wait == LockWait::Wait) return "";
        throw Error("skipLocked and noWait say how to take locks; add forUpdate or forShare");
    }
    const auto* wait = request.lock_wait == LockWait::Skip   ? " SKIP LOCKED"
                       : request.lock_wait == LockWait::Fail ? " NOWAIT"
                                                             : "";
    return " " + (request.lock == Lock::Update ? "FOR UPDATE" : dialect.shareLock(true)) + wait;
}

SqlWriter writerFor(std::string row, const Request& request, const Dialect& dialect) {
    // A join would skip a locked row that a reference leads to, as if there were none.
    if (request.lock_wait == LockWait::Skip) return {dialect, std::move(row), SqlWriter::Paths::Subquery};
    SqlWriter writer(dialect, std::move(row));
    if (request.lock != Lock::None)
        writer.lockReferringRows(" " + dialect.shareLock(request.lock_wait == LockWait::Wait));
    return writer;
}

/// `layer` is the SELECT whose rows are read, unless those are the table's.
std::string rowsSql(const BoundRequest& bound, const Request& request, const Dialect& dialect, Naming naming,
                    const std::string& layer = "") {
    const auto row = layer.empty() ? quoteName(bound.table.name) : std::string(Layers::alias);
    const auto table = layer.empty() ? row : fmt::format("({}) AS {}", layer, row);
    auto writer = writerFor(row, request, dialect);
    const auto locked = [&](const std::string& sql) {
        return layer.empty() || !writer.joins().empty() ? sql + lockSql(request, dialect) : sql;
    };
    if (!isLayered(bound, naming)) return locked(selectSql(bound, writer, table, naming, hasWindows(bound)));
    const Layers layers(bound);
    return rowsSql(layers.outer, request, dialect, naming,
                   locked(selectSql(layers.inner, writer, table, Naming::Derived, true)));
}

std::string countSql(BoundRequest bound, const Request& request, const Dialect& dialect) {
    if (!bound.distinct && !bound.isGrouped()) {
        if (bound.limitSql().empty() && bound.late_conditions.empty()) {
            auto writer = writerFor(quoteName(bound.table.name), request, dialect);
            return "SELECT COUNT(*)" + bound.fromSql(writer) + lockSql(request, dialect);
        }
        bound.selections = {{formula::literal(1)}};
        bound.sorts.clear();
    }
    return fmt::format("SELECT COUNT(*) FROM ({}) AS _remold_rows", rowsSql(bound, request, dialect, Naming::Derived));
}

}  // namespace

Compiled compileSelect(const schema::Model& model, const Dialect& dialect, const Request& request, Purpose purpose) {
    BoundRequest bound(model, request, purpose);
    if (bound.selections.empty()) selectByDefault(bound);
    if (purpose == Purpose::Cursors) bound.selections.clear();
    const auto named = bound.selections.size();
    bool sorts_long_text = false;
    if (purpose == Purpose::Page || purpose == Purpose::Cursors) {
        if (bound.isGrouped() || bound.distinct)
            throw Error("pages go by the rows' keys, so they cannot be grouped or distinct; use limit and offset");
        for (auto& sort : bound.sorts) {
            bound.selections.push_back({cursorValue(sort)});
            sorts_long_text =
                sorts_long_text || (purpose == Purpose::Page && isLongerThan(sort.value->type, sorted_characters));
            sort.value = comparedPart(sort.value, sort.value);
        }
    }
    if (bound.isGrouped()) checkGrouping(bound);
    if (bound.distinct) checkDistinct(bound);

    if (purpose == Purpose::Count)
        return {SqlWriter::finish(countSql(bound, request, dialect)), {"count"}, {formula::Type::integer()}};

    const auto naming = purpose == Purpose::Statement ? Naming::Aliases : Naming::None;
    const auto sql = rowsSql(bound, request, dialect, naming);
    Compiled compiled{SqlWriter::finish(sorts_long_text ? dialect.sortingBy(page_sort_bytes, sql) : sql)};
    for (const auto& selection : bound.selections) {
        if (compiled.names.size() < named) compiled.names.push_back(selection.alias);
        compiled.types.push_back(selection.value->type);
    }
    if (!bound.group_conditions.empty() && !isLayered(bound, naming))
        compiled.types.push_back(formula::Type::of(formula::Kind::Bool));
    return compiled;
}

std::shared_ptr<const Compiled> compiledSelect(Session& session, const Request& request, Purpose purpose) {
    refuseOutdated(session, request);
    return compileOnce(session, cacheKey(request, purpose), [&] {
        return compileSelect(session.model(), session.connection().dialect(), request, purpose);
    });
}

std::optional<std::vector<Value>> firstValues(Session& session, const Request& request, Purpose purpose) {
    const auto compiled = compiledSelect(session, request, purpose);
    std::optional<std::vector<Value>> first;
    eachRow(session.connection(), compiled->statement, parametersOf(request), compiled->types,
            [&](std::vector<Value>& row) {
                if (!first) first = std::move(row);
            });
    return first;
}

std::vector<Value> evaluate(Connection& connection, std::span<const ExprPtr> formulas, const Parameters& parameters) {
    SqlWriter writer(connection.dialect(), "");
    std::string sql;
    std::vector<formula::Type> types;
    for (const auto& formula : formulas) {
        sql += (sql.empty() ? "SELECT " : ", ") + writer.write(formula);
        types.push_back(formula->type);
    }
    const auto statement = SqlWriter::finish(sql);
    std::vector<Value> values;
    eachRow(connection, statement, parameters, types, [&](std::vector<Value>& row) { values = std::move(row); });
    return values;
}

}  // namespace remold::sql
