#include "query/src/compile/layers.hpp"

#include <algorithm>
#include <utility>

#include "formula/src/types/typing.hpp"
#include "query/src/compile/windows.hpp"

namespace remold::sql {
namespace {

using formula::ExprPtr;
using Formulas = std::vector<BoundFormula>;

bool hasInnerWindow(const ExprPtr& value) {
    return !std::holds_alternative<formula::Window>(value->node) && hasWindow(value);
}

/// Where the groups go through one more temporary table in the same SELECT, MariaDB tests HAVING on the wrong row and
/// ignores ORDER BY, and MySQL leaves out the grouping.
bool groupsComeFirst(const BoundRequest& request) {
    return request.isGrouped() && (hasWindows(request) || request.distinct);
}

/// Whether the formula reads nothing but the rows that the groups' refs lead to. With a limit the server may stop after
/// a few groups, which it would not in a derived table.
bool followsGroups(const ExprPtr& value, const BoundRequest& request) {
    if (request.groups.empty() || request.limit || hasAggregate(value) || hasWindow(value) || hasRelated(value))
        return false;
    const auto fields = fieldsOf(value);
    return !fields.empty() && !isVolatile(value) && std::ranges::all_of(fields, [&](const formula::Field& field) {
        return !field.path.empty() && std::ranges::any_of(request.groups, [&](const BoundFormula& group) {
            return group.value->node ==
                   decltype(group.value->node)(formula::Field{{}, field.path.front().firstColumn()});
        });
    });
}

/// The name of the column with that value, which is added unless it is there.
std::string columnFor(const ExprPtr& value, Formulas& columns) {
    auto known = std::ranges::find_if(columns, [&](const auto& column) { return sameTree(*column.value, *value); });
    if (known == columns.end()) known = columns.insert(known, {value});
    return derivedColumn(static_cast<std::size_t>(known - columns.begin()));
}

/// Gives the formula as the outer layer reads it, and adds what that needs to the inner one's `columns`.
/// The parts for which `stays_outside` holds are worked out in the outer layer.
ExprPtr lifted(const ExprPtr& value, bool (*stays_outside)(const ExprPtr&), const BoundRequest& request,
               Formulas& columns) {
    if (isConstant(value)) return value;
    if (stays_outside(value)) {
        auto operands = value->operands;
        for (auto& operand : operands) operand = lifted(operand, stays_outside, request, columns);
        return formula::makeNode(value->node, value->type, std::move(operands), value->span);
    }
    if (followsGroups(value, request)) {
        return formula::replaceFields(value, [&](const formula::Expr& read, formula::Field field) {
            // With no type the ref has no cast, and meets its key as it is stored.
            for (auto& [ref, key] : field.path.front().on)
                ref = columnFor(formula::column(ref, formula::Type::of(formula::Kind::Null)), columns);
            return formula::makeNode(std::move(field), read.type, {}, read.span);
        });
    }
    auto type = value->type;
    if (!isColumn(*value) || type.kind != formula::Kind::String) type.collation = {};
    return formula::column(columnFor(value, columns), type);
}

}  // namespace

Layers::Layers(const BoundRequest& request) : inner(request), outer(request) {
    inner.selections.clear();
    inner.sorts.clear();
    inner.late_conditions.clear();
    inner.distinct = false;
    inner.limit.reset();
    inner.offset = 0;
    outer.conditions.clear();
    const bool only_groups = groupsComeFirst(request);
    const auto stays_outside = only_groups ? formula::hasWindow : hasInnerWindow;
    if (!only_groups) std::swap(outer.conditions, outer.late_conditions);
    outer.groups.clear();
    outer.group_conditions.clear();
    for (auto* formulas : {&outer.selections, &outer.conditions, &outer.late_conditions, &outer.sorts}) {
        for (auto& each : *formulas) each.value = lifted(each.value, stays_outside, request, inner.selections);
    }
    if (inner.selections.empty()) inner.selections.push_back({formula::literal(1)});
}

bool needsLayers(const BoundRequest& request) {
    // A conversion repeats its operand, and the server would work each repeat of a window out.
    const auto in_select = [&](const ExprPtr& value) { return hasInnerWindow(value) || followsGroups(value, request); };
    const auto in_order = [&](const ExprPtr& value) { return hasWindow(value) || followsGroups(value, request); };
    return groupsComeFirst(request) || !request.late_conditions.empty() ||
           std::ranges::any_of(request.selections, in_select, &BoundFormula::value) ||
           std::ranges::any_of(request.sorts, in_order, &BoundFormula::value);
}

}  // namespace remold::sql
