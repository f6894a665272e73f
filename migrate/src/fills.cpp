#include "migrate/src/fills.hpp"

#include <algorithm>

#include "migrate/src/obstacles.hpp"
#include "schema/src/scope.hpp"

namespace remold::migration {
namespace {

using formula::Kind;
using schema::Property;

bool inUniqueIndex(const schema::Table& table, const Property& property) {
    const auto is_among = [&](const auto& names) { return std::ranges::count(names, property.name) > 0; };
    return is_among(table.key) || std::ranges::any_of(table.indexes, [&](const schema::Index& index) {
               return index.unique && is_among(index.properties);
           });
}

/// Whether nothing else depends on the NULLs.
bool isSafeInPlace(const Move& move, const TablePlan& table, const SchemaDiff& diff) {
    const auto& pair = *table.pair;
    const auto& from = *move.pair.from;
    const auto& to = *move.pair.to;
    const auto read_by_move = [&](const Move& other) {
        return &other != &move && reads(other.rule.stored, *from.column);
    };
    const auto read_by_rule = [&](const schema::Rule& rule) { return reads(rule.condition, *from.column); };
    const bool converts_elsewhere = std::ranges::any_of(diff.tables, [&](const TablePair& other) {
        return &other != &pair && std::ranges::count(other.properties, true, &PropertyPair::converts) > 0;
    });
    // Without transactions, a fill could outlive the record of it.
    const bool transactional = pair.from->sql.engine.empty();
    return transactional && !inForeignKey(table.from, *from.column) && !inForeignKey(table.to, *to.column) &&
           !cascadesInto(table.from, table.from.key) && !readBySql(table.from, *from.column) &&
           !formula::isVolatile(move.rule.value) && !inUniqueIndex(*pair.from, from) && !inUniqueIndex(*pair.to, to) &&
           !converts_elsewhere && std::ranges::none_of(table.moves, read_by_move) &&
           std::ranges::none_of(schema::rulesOf(*pair.from_model, *pair.from), read_by_rule);
}

bool holdsOmissionMark(const Property& property) {
    const auto& type = property.type;
    return type.kind == Kind::String && property.sql.type.empty() &&
           (type.max_chars == 0 || type.max_chars >= omission_mark.size());
}

bool isSmall(const Property& property) {
    return property.sql.type.empty() && property.type.kind != Kind::Json && property.type.kind != Kind::Raw &&
           !holdsOmissionMark(property);
}

bool writesEveryRow(const Move& move) {
    return (move.way == Way::Shadow || move.way == Way::Document) && constantOf(move.rule.stored) == nullptr;
}

}  // namespace

void chooseFills(TablePlan& table, const SchemaDiff& diff, const Request& request) {
    for (auto& move : table.moves) {
        if (move.way == Way::Fill && !isSafeInPlace(move, table, diff)) move.way = Way::Shadow;
    }
    const bool large = request.facts.worth_rebuilding.contains(table.physical());
    const bool rewritten = large && std::ranges::any_of(table.moves, writesEveryRow);
    for (auto& move : table.moves) {
        if (move.way != Way::Fill) continue;
        const auto& from = *move.pair.from;
        const bool lacks_default = !request.offline && !table.from.at(*from.column).default_value;
        // A write that may leave the column out both before and after the migration must not fail in between.
        const bool needs_default = lacks_default && table.to.at(*move.pair.to->column).default_value;
        if (lacks_default && large && holdsOmissionMark(from) && request.dialect.addsTextDefaultsInstantly()) {
            table.marks_omission.insert(*from.column);
        } else if (needs_default || (rewritten && isSmall(from))) {
            // A shadow is NOT NULL from the start, and so needs no rebuild of its own.
            move.way = Way::Shadow;
        }
    }
}

bool canRequireEarly(const TablePlan& table, const Request& request) {
    const auto can_be_left_out = [&](const Move& move) {
        if (move.way != Way::Fill) return true;
        const auto& column = table.from.at(*move.pair.from->column);
        return table.marks_omission.contains(column.name) || (column.default_value && column.default_value->literal);
    };
    return request.offline || std::ranges::all_of(table.moves, can_be_left_out);
}

}  // namespace remold::migration
