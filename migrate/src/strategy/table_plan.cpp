#include "migrate/src/strategy/table_plan.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/convert/prediction.hpp"
#include "migrate/src/convert/side_tables.hpp"
#include "migrate/src/convert/way_back.hpp"
#include "schema/src/sql_type.hpp"

namespace remold::migration {
namespace {

/// utf8mb3_general_ci and utf8mb4_general_ci agree on every text that the former can hold.
bool ordersAlike(const std::string& from, const std::string& to) {
    return from == to || (from.starts_with("utf8mb3_") && to.starts_with("utf8mb4_") && from.substr(8) == to.substr(8));
}

}  // namespace

ValueRule Move::stagedRule() const {
    auto copy = rule;
    copy.loss = staged_loss;
    return copy;
}

bool Move::keepsValues() const {
    return pair.from != nullptr && !rule.custom && pair.from->type.kind == pair.to->type.kind &&
           fitsIn(pair.from->type, pair.to->type);
}

const Move& TablePlan::move(std::string_view property) const {
    return *std::ranges::find(moves, &pair->to->at(property), [](const Move& move) { return move.pair.to; });
}

const Move* TablePlan::moveOf(const std::string& new_column) const {
    const auto found =
        std::ranges::find_if(moves, [&](const Move& move) { return move.pair.to->column == new_column; });
    return found == moves.end() ? nullptr : &*found;
}

const NewValue* TablePlan::newValueOf(const std::string& new_column) const {
    const auto found = std::ranges::find(converted, new_column, [](const NewValue& each) { return each.column.name; });
    return found == converted.end() ? nullptr : &*found;
}

std::string TablePlan::successorOf(const std::string& old_column) const {
    const auto found = std::ranges::find_if(old_names, [&](const auto& entry) { return entry.second == old_column; });
    return found == old_names.end() ? "" : found->first;
}

std::vector<std::string> TablePlan::carriedNames(std::vector<std::string> new_columns) const {
    for (auto& name : new_columns)
        name = old_names.contains(name) && newValueOf(name) == nullptr ? old_names.at(name) : "";
    return new_columns;
}

std::vector<std::string> TablePlan::departing() const {
    std::vector<std::string> names;
    for (const auto& column : from.columns) {
        if (successorOf(column.name) != column.name) names.push_back(column.name);
    }
    return names;
}

bool TablePlan::hasSameKeyValues(const std::string& new_column) const {
    if (!old_names.contains(new_column)) return false;
    const auto* move = moveOf(new_column);
    if (move == nullptr || move->way == Way::Stays) return newValueOf(new_column) == nullptr;
    if (move->rule.custom || move->tightens()) return false;
    const auto& old = from.at(old_names.at(new_column));
    const auto& column = to.at(new_column);
    const auto both = [&](std::string_view type) {
        return old.type.find(type) < old.type.find('(') && column.type.find(type) < column.type.find('(');
    };
    if (move->pair.to->type.kind == formula::Kind::Int)
        return both("int") && (move->keepsValues() || live.fitting.contains(old.name));
    // Where a uuid is a CHAR, it still respells the text that goes into it.
    if (move->pair.to->sql.type == "uuid") return false;
    const bool pads_alike = old.type.starts_with("char") || !column.type.starts_with("char");
    return both("char") && pads_alike && move->keepsValues() && ordersAlike(old.collation, column.collation);
}

ExprPtr TablePlan::translate(const ExprPtr& formula, ExprPtr Move::*view) const {
    return formula::replaceFields(formula, [&](const formula::Expr& expr, const formula::Field& field) -> ExprPtr {
        const auto* property = propertyOf(field, *pair->to);
        return property != nullptr ? formula::convert(move(property->name).*view, expr.type) : nullptr;
    });
}

Step TablePlan::step(std::string_view id, Stage stage, const std::string& verb, Work work,
                     std::optional<Ddl> undo) const {
    return {.name = fmt::format("{}.{}", number, id),
            .stage = stage,
            .purpose = verb + " " + formula::excerpt(to.name),
            .work = std::move(work),
            .undo = std::move(undo),
            .table = to.name,
            .rank = stage == Stage::Follow ? rank : 0};
}

bool isReproducible(const ExprPtr& value) {
    const auto is_server_sql = [](const formula::Expr& expr) {
        const auto* operation = std::get_if<formula::Operation>(&expr.node);
        return operation != nullptr && operation->op == formula::Op::ServerSql;
    };
    // Nothing writes to the kept values that a rollback reads, and side tables change only along with the copy.
    const auto is_own = [](const formula::Field& field) {
        return std::ranges::all_of(field.path, [](const formula::Join& join) {
            return helperContents(join.table) == HelperContents::Kept || isSideTable(join.table);
        });
    };
    return !formula::isVolatile(value) && !formula::contains(value, is_server_sql) && !readsStaged(value) &&
           std::ranges::all_of(formula::fieldsOf(value), is_own);
}

}  // namespace remold::migration
