#include "migrate/src/room.hpp"

#include <algorithm>

#include "migrate/src/prediction.hpp"
#include "migrate/src/row_sql.hpp"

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

/// Whether a column that keeps its values goes from one nullability to the other.
bool changesNullability(const TablePlan& table, bool to_nullable) {
    return std::ranges::any_of(table.staged_names, [&](const auto& entry) {
        const auto* old = table.from.find(entry.second);
        return old != nullptr && old->nullable != to_nullable && table.to.at(entry.first).nullable == to_nullable;
    });
}

bool holdsOmissionMark(const schema::Property& property) {
    const auto& type = property.type;
    return type.kind == Kind::String && property.sql.type.empty() &&
           (type.max_chars == 0 || type.max_chars >= omission_mark.size());
}

/// The columns that need the omission mark to be required early. Nothing if one of them cannot hold it.
std::optional<std::set<std::string>> omissionMarks(const TablePlan& table, const Request& request) {
    std::set<std::string> columns;
    for (const auto& move : table.moves) {
        if (move.way != Way::Fill || request.offline) continue;
        const auto& from = *move.pair.from;
        const auto& omitted = table.from.at(*from.column).default_value;
        if (omitted && omitted->literal) continue;
        if (omitted || !holdsOmissionMark(from) || !request.dialect.addsTextDefaultsInstantly()) return std::nullopt;
        columns.insert(*from.column);
    }
    return columns;
}

}  // namespace

void shadowSmallFills(TablePlan& table, const Request& request) {
    const auto is_written = [](const Move& move) {
        return (move.way == Way::Shadow || move.way == Way::Document) && constantOf(move.rule.stored) == nullptr;
    };
    if (!request.facts.worth_rebuilding.contains(table.physical()) || std::ranges::none_of(table.moves, is_written))
        return;
    for (auto& move : table.moves) {
        if (move.way != Way::Fill) continue;
        const auto& from = *move.pair.from;
        const bool is_small = from.type.kind != Kind::Json && from.type.kind != Kind::Raw && !holdsOmissionMark(from);
        if (is_small && from.sql.type.empty()) move.way = Way::Shadow;
    }
}

std::optional<LargeTable> asLargeTable(const TablePlan& table, const Request& request) {
    if (!isWorthRebuilding(table, request)) return std::nullopt;
    LargeTable large{table.physical(), table.to.name, rowKey(*table.pair->from)};
    for (const auto& shadow : table.shadows) {
        if (isWritten(shadow) && !hasFixedSize(shadow, table)) large.shadows[shadow.column.name] = shadow.value;
    }
    return large.shadows.empty() ? std::nullopt : std::optional(std::move(large));
}

Room makeRoom(TablePlan& table, const Request& request) {
    // Allowing NULL takes a rebuild too, and cannot come early: after one such write, the run could not be undone.
    if (!isWorthRebuilding(table, request) || changesNullability(table, true)) return Room::None;
    auto marks = omissionMarks(table, request);
    if (!marks) return Room::None;
    auto shadows = table.shadows;
    for (auto& shadow : shadows) {
        if (!isWritten(shadow)) continue;
        shadow.column.default_value = standIn(shadow, table, request.facts);
        if (!shadow.column.default_value) return Room::None;
    }
    table.shadows = std::move(shadows);
    table.marks_omission = std::move(*marks);
    return changesNullability(table, false) ? Room::WhenRequiring : Room::WhenAdding;
}

bool getsHeadStart(const TablePlan& table, Room room, const Request& request) {
    const auto is_cheap_to_repeat = [&](const Shadow& shadow) {
        return !isWritten(shadow) ||
               (hasFixedSize(shadow, table) && followsFromRow(shadow.value) && !readsShadow(shadow.value));
    };
    // Requiring a column takes triggers from the start, to keep new NULLs out.
    return room == Room::WhenAdding && !request.offline && table.catch_up == CatchUp::None &&
           std::ranges::all_of(table.shadows, is_cheap_to_repeat);
}

ExprPtr hasStaleShadow(const TablePlan& table) {
    std::vector<ExprPtr> differences;
    for (const auto& shadow : table.shadows) {
        if (!isWritten(shadow)) continue;
        const auto written = formula::column(shadow.column.name, typeOf(shadow, table)->orNull());
        differences.push_back(negated(identical(written, shadow.value)));
    }
    return anyOf(std::move(differences));
}

std::optional<Pass> earlyKeepPass(TablePlan table, const sql::Dialect& dialect) {
    for (auto& keeping : table.keepings) {
        if (!keeping.foreseen || readsShadow(keeping.foreseen)) return std::nullopt;
        keeping.foresee();
    }
    auto pass = keepPass(table, dialect);
    return pass.statements.empty() || table.catch_up != CatchUp::None ? std::nullopt : std::optional(std::move(pass));
}

}  // namespace remold::migration
