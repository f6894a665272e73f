#include "query/src/compile/assignment.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "query/src/compile/writable.hpp"

namespace remold::sql {
namespace {

using formula::excerpt;
using formula::ExprPtr;
using formula::Kind;
using formula::LossKind;
using formula::Op;
using formula::Type;
using schema::Property;

bool isAssignable(const Type& from, const Type& to) {
    return from.kind == Kind::Null || from.kind == to.kind || (from.isNumber() && to.isNumber()) ||
           (from.kind == Kind::Date && to.kind == Kind::Datetime) ||
           (from.kind == Kind::String && to.kind == Kind::Raw);
}

ExprPtr assignable(const BoundFormula& selection, const Property& property) {
    const auto& from = selection.value->type;
    if (isAssignable(from, property.type)) return selection.value;
    const auto* literal = std::get_if<formula::Literal>(&selection.value->node);
    if (literal != nullptr && from.kind == Kind::String && property.type.isTemporal()) {
        return formula::literal(schema::fitValue(property, literal->value), property.type.required());
    }
    const auto wanted = shortName(property.type);
    selection.fail(
        fmt::format("{} is of type {}, but this formula gives {}{}", excerpt(property.name), wanted, shortName(from),
                    isConvertible(from, property.type) ? fmt::format("; use CONVERT(..., '{}')", wanted) : ""));
}

bool isWrittenAsItIs(const Property& property, const ExprPtr& value) {
    const auto kind = property.type.kind;
    return value->type.kind == kind && (kind == Kind::String || (kind == Kind::Int && property.column));
}

std::vector<Guard> guardsOf(const Property& property, const ExprPtr& value) {
    const auto& type = property.type;
    std::vector<Guard> guards;
    const auto add = [&](ExprPtr fault, std::string reason) {
        guards.push_back({std::move(fault), value,
                          fmt::format("property {} ({}) cannot hold", excerpt(property.name),
                                      formula::printable(printType(property))),
                          std::move(reason)});
    };
    const auto loses = [&](LossKind kind) {
        return formula::operation(Op::Equal, {formula::lossOf(value, type), formula::literal(static_cast<int>(kind))});
    };
    if (value->type.nullable && !type.nullable) add(formula::operation(Op::IsNull, {value}), "it is required");
    if (fitsIn(value->type, type)) return guards;
    if (type.kind == Kind::Int || type.kind == Kind::Decimal) {
        add(loses(LossKind::Clamped), fmt::format("the range is {} to {}", lowest(type), highest(type)));
        guards.back().by_server = isWrittenAsItIs(property, value) && property.sql.type.empty() &&
                                  !property.auto_increment && !formula::isVolatile(value);
    } else if (type.kind == Kind::String) {
        add(loses(LossKind::Truncated), type.max_chars != 0 ? fmt::format("the most is {} characters", type.max_chars)
                                                            : fmt::format("the most is {} bytes", type.max_bytes));
    }
    return guards;
}

/// The value as it is written. The guards refuse whatever would be clamped or truncated, so the conversion only rounds
/// or changes the type.
ExprPtr stored(const Property& property, const ExprPtr& value) {
    return isWrittenAsItIs(property, value) ? value : formula::convert(value, property.type);
}

std::string columnOf(const Property& property) {
    return property.column.value_or(std::string(schema::data_column));
}

}  // namespace

std::vector<Assignment> assignmentsOf(const BoundRequest& request) {
    if (request.selections.empty()) {
        throw Error("bulkUpdate has nothing to write; select formulas first, as in select(\"price * 2 AS price\")");
    }
    std::vector<Assignment> assignments;
    for (const auto& selection : request.selections) {
        if (request.table.find(selection.alias) == nullptr) {
            selection.fail(request.table.whyMissing(selection.alias) + " (AS names the property to write)");
        }
        const auto& property = writableProperty(request.table, selection.alias);
        assignments.push_back({&property, assignable(selection, property)});
    }
    return assignments;
}

std::vector<ColumnChange> columnChanges(const BoundRequest& request, const std::vector<Assignment>& assignments,
                                        const std::vector<schema::Rule>& rules, const Stage& stage) {
    std::vector<ColumnChange> changes;
    const auto change_of = [&](const Property& property) -> ColumnChange& {
        const auto found = std::ranges::find(changes, columnOf(property), &ColumnChange::column);
        return found != changes.end() ? *found : changes.emplace_back(ColumnChange{columnOf(property)});
    };

    std::vector<Assignment> results;
    std::vector<std::pair<std::string, ExprPtr>> keys;
    std::vector<std::pair<std::string, ExprPtr>> overrides;
    for (const auto& assignment : assignments) {
        const auto& property = *assignment.property;
        const auto value = stage(assignment.value);
        auto& change = change_of(property);
        std::ranges::move(guardsOf(property, value), std::back_inserter(change.guards));
        change.value = stored(property, value);
        results.push_back({&property, change.value});
        if (property.isImplicit()) keys.emplace_back(property.name, change.value);
        if (property.formula && !assignment.derived) overrides.emplace_back(property.name, formula::literal(true));
    }
    const auto patched = [&](std::string_view column, const auto& values) {
        return formula::patch(stage(formula::column(std::string(column), Type::of(Kind::Json).orNull())), values);
    };
    if (!keys.empty()) change_of(request.table.at(keys.front().first)).value = patched(schema::data_column, keys);
    if (!overrides.empty()) {
        changes.push_back({std::string(schema::overrides_column), patched(schema::overrides_column, overrides)});
    }

    for (const auto& rule : rules) {
        const Property* changed = nullptr;
        const auto condition =
            formula::replaceFields(rule.condition, [&](const formula::Expr& node, const formula::Field& field) {
                const auto result =
                    std::ranges::find_if(results, [&](const auto& each) { return holds(field, *each.property); });
                if (result == results.end()) return stage(std::make_shared<const formula::Expr>(node));
                changed = result->property;
                return formula::convert(result->value, node.type);
            });
        if (changed == nullptr) continue;
        change_of(*changed).guards.push_back(
            {formula::operation(Op::NullSafeEqual, {condition, formula::literal(false)}), nullptr,
             describeBreach(rule)});
    }
    return changes;
}

}  // namespace remold::sql
