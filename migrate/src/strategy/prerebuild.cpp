#include "migrate/src/strategy/prerebuild.hpp"

#include <algorithm>

#include "migrate/src/convert/prediction.hpp"
#include "migrate/src/strategy/row_sql.hpp"

namespace remold::migration {
namespace {

using formula::Kind;
using formula::Type;

bool isWritten(const Shadow& shadow) {
    return shadow.value != nullptr;
}

bool isWorthRebuilding(const TablePlan& table, const Request& request) {
    return request.facts.worth_rebuilding.contains(table.physical()) && table.exclusive.empty() &&
           std::ranges::any_of(table.shadows, isWritten);
}

/// Nothing for a column type of another tool's, which may not take a value that is made up.
std::optional<Type> typeOf(const Shadow& shadow, const TablePlan& table) {
    const auto& properties = table.pair->to->properties;
    const auto property = std::ranges::find(properties, shadow.final_name, &schema::Property::column);
    if (property == properties.end()) return jsonType();
    return property->sql.type.empty() ? std::optional(property->type) : std::nullopt;
}

bool hasFixedSize(const Shadow& shadow, const TablePlan& table) {
    const auto type = typeOf(shadow, table);
    return type && (type->isNumeric() || type->isTemporal());
}

std::optional<Default> standIn(const Shadow& shadow, const TablePlan& table, const Facts& facts) {
    const auto type = typeOf(shadow, table);
    if (hasFixedSize(shadow, table)) return defaultFor(falsyValue(type->required()), *type);

    const auto measured = facts.usual_bytes.find(table.physical());
    if (!type || measured == facts.usual_bytes.end() || !measured->second.contains(shadow.column.name))
        return std::nullopt;
    const auto bytes = std::max(measured->second.at(shadow.column.name), 1U);
    // Also valid JSON.
    std::string digits(type->max_chars != 0 ? std::min(bytes, type->max_chars) : bytes, '1');
    return type->kind == Kind::Raw ? std::nullopt : std::optional(defaultFor(digits, *type));
}

}  // namespace

std::optional<LargeTable> asLargeTable(const TablePlan& table, const Request& request) {
    if (!isWorthRebuilding(table, request)) return std::nullopt;
    LargeTable large{table.physical(), table.to.name, rowKey(*table.pair->from)};
    for (const auto& shadow : table.shadows) {
        if (isWritten(shadow) && !hasFixedSize(shadow, table)) large.shadows[shadow.column.name] = shadow.value;
    }
    return large.shadows.empty() ? std::nullopt : std::optional(std::move(large));
}

bool planPrerebuild(TablePlan& table, const Request& request) {
    // Allowing NULL takes a rebuild too, and cannot come early: after one such write, the run could not be undone.
    const bool loosens = std::ranges::count(table.changingNullability(), false, &Column::nullable) > 0;
    const auto starts_nullable = [](const Shadow& shadow) { return shadow.required.has_value(); };
    if (!isWorthRebuilding(table, request) || loosens || std::ranges::any_of(table.shadows, starts_nullable))
        return false;
    auto shadows = table.shadows;
    for (auto& shadow : shadows) {
        if (!isWritten(shadow)) continue;
        shadow.column.default_value = standIn(shadow, table, request.facts);
        if (!shadow.column.default_value) return false;
    }
    table.shadows = std::move(shadows);
    return true;
}

std::optional<Backfill> earlyKeepBackfill(TablePlan table, const sql::Dialect& dialect) {
    for (auto& keeping : table.keepings) {
        if (!keeping.foreseen || readsShadow(keeping.foreseen)) return std::nullopt;
        keeping.foresee();
    }
    auto backfill = keepBackfill(table, dialect);
    return backfill.statements.empty() || table.catch_up != CatchUp::None ? std::nullopt
                                                                          : std::optional(std::move(backfill));
}

}  // namespace remold::migration
