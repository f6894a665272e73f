#include "migrate/src/strategy/fills.hpp"

#include <algorithm>

#include "migrate/src/strategy/blockers.hpp"
#include "schema/src/scope.hpp"

namespace remold::migration {
namespace {

bool inUniqueIndex(const schema::Table& table, const schema::Property& property) {
    const auto is_among = [&](const auto& names) { return std::ranges::count(names, property.name) > 0; };
    return is_among(table.key) || std::ranges::any_of(table.indexes, [&](const schema::Index& index) {
               return index.unique && is_among(index.properties);
           });
}

}  // namespace

bool canFillInPlace(const Move& move, const TablePlan& table, const SchemaDiff& diff) {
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

std::string onlyFilled(const TablePlans& tables) {
    std::string name;
    for (const auto& [number, table] : tables) {
        if (table.shadows.empty() && table.keepings.empty()) continue;
        const auto fills = static_cast<std::size_t>(std::ranges::count(table.moves, true, &Move::fillable));
        const bool only_fills = table.shadows.size() == fills && table.keepings.size() == fills;
        if (!only_fills || !table.exclusive.empty() || !name.empty()) return "";
        name = table.physical();
    }
    return name;
}

}  // namespace remold::migration
