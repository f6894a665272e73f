#include "migrate/src/convert/earlier_rows.hpp"

#include "migrate/src/convert/restoring.hpp"
#include "migrate/src/convert/way_back.hpp"

namespace remold::migration {
namespace {

ExprPtr hasEarlierRow(const TablePair& table) {
    return negated(findsNoRow(*table.earlier));
}

/// The old properties whose values go to the table that is split off.
std::vector<PropertyPair> relocatedTo(const TablePair& table) {
    auto pairs = table.split_from ? table.split_from->properties : std::vector<PropertyPair>();
    std::erase_if(pairs,
                  [&](const PropertyPair& each) { return !each.relocation || each.relocation->table != table.to; });
    return pairs;
}

/// Whether the old property still has the value that the rollback gave it.
ExprPtr isUntouched(const PropertyPair& pair, const TablePair& table, const Request& request) {
    const auto earlier = valueInPart(*pair.relocation, *table.earlier, request.to.model());
    return negated(differsFromOld(fitBack(earlier, pair, table, request), *pair.from));
}

}  // namespace

void takeEarlierValue(ValueRule& rule, const PropertyPair& pair, const TablePair& table, const Request& request) {
    const auto& to = *pair.to;
    if (!table.earlier || to.formula || !to.sql.generated.empty() || std::ranges::count(table.to->key, to.name) > 0)
        return;
    std::vector conditions = {hasEarlierRow(table)};
    for (const auto& old : relocatedTo(table)) {
        if (old.relocation->property == &to) conditions.push_back(isUntouched(old, table, request));
    }
    rule.fresh = rule.value;
    restoreFrom(rule, to, through(*table.earlier, exactValue(to)), allOf(std::move(conditions)));
}

ExprPtr hasPartAgain(const ExprPtr& passes, const TablePair& table, const Request& request) {
    auto had_part = hasEarlierRow(table);
    std::vector<ExprPtr> untouched;
    std::vector<ExprPtr> has_values;
    for (const auto& old : relocatedTo(table)) {
        untouched.push_back(isUntouched(old, table, request));
        has_values.push_back(negated(isNull(exactValue(*old.from))));
        if (old.from->type.nullable) continue;
        // A new row can have the very value that the rollback has filled in where there was no part.
        const auto filled = findKept(old.from->name, *table.split_from, request, &KeptSlot::new_property);
        untouched.push_back(filled ? anyOf({had_part, filled->isThere()}) : had_part);
    }
    if (untouched.empty()) return had_part;
    return ifElse(allOf(std::move(untouched)), had_part,
                  passes ? anyOf({passes, allOf({had_part, anyOf(std::move(has_values))})}) : formula::literal(true));
}

}  // namespace remold::migration
