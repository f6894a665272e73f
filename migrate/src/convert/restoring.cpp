#include "migrate/src/convert/restoring.hpp"

#include <algorithm>

#include "migrate/src/convert/lookups.hpp"
#include "migrate/src/table/row_key.hpp"
#include "schema/src/scope.hpp"

namespace remold::migration {
namespace {

using formula::convert;
using formula::Type;
using schema::Property;

/// `exact` is written, and `value` is what it reads as.
void overrideWhere(ValueRule& rule, const Property& to, const ExprPtr& condition, const ExprPtr& exact,
                   const ExprPtr& value) {
    const bool is_exact = rule.verbatim || rule.restored;
    rule.stored = ifElse(condition, exact, is_exact ? rule.stored : asRestored(rule.value, to));
    rule.value = ifElse(condition, value, rule.value);
    rule.custom = true;
}

void markRestored(ValueRule& rule, const ExprPtr& restored) {
    if (!isLossless(rule.loss)) rule.loss = ifElse(restored, lossCode(formula::LossKind::None), rule.loss);
    rule.restored = restored;
}

ExprPtr isUnchanged(const ValueRule& rule, const PropertyPair& pair, const TablePair& table, const KeptLookup& kept,
                    const Request& request) {
    const auto& slot = kept.slot;
    if (slot.has_way_back)
        return allOf({kept.isThere(), identical(rule.value, kept.read(slot.backColumn(), pair.to->type))});
    if (slot.new_property.empty() && looksUp(pair, request)) {
        // What the ref is looked up by may have been written since. It stands if it is still a match, or nothing is.
        const formula::Join to_target{lookupMap(pair, table, request), {{slot.oldColumn(), "target"}}};
        const auto theirs = formula::column("probe", bytesType(), {kept.join, to_target});
        const auto ours = SideTable::matches(pair, table, request).read("probe", bytesType());
        return allOf({kept.isThere(), anyOf({identical(theirs, ours), negated(isZero(rule.loss))})});
    }
    if (slot.new_property.empty() || pair.from->derivation == schema::Derivation::Computed) return kept.isThere();
    const auto current = schema::TableScope(*table.from_model, *table.from).read(*pair.from);
    return allOf({kept.isThere(), identical(current, kept.read(slot.newColumn(), pair.from->type))});
}

ExprPtr keptValue(const Property& to, const KeptLookup& kept) {
    return kept.read(kept.slot.oldColumn(), exactValue(to)->type);
}

void takeValue(ValueRule& rule, const Property& to, const ExprPtr& exact, const ExprPtr& condition) {
    const bool is_document = to.type.kind == formula::Kind::Json && to.column;
    const auto old = is_document ? fieldExpr(std::get<formula::Field>(exact->node), jsonType()) : exact;
    overrideWhere(rule, to, condition, is_document ? storedJson(old) : old, convert(old, to.type));
}

/// In a rollback: whether the migration only widened the type of a key of _data, and so did not rewrite its values.
bool wasOnlyWidened(const PropertyPair& pair) {
    if (pair.from == nullptr || !pair.from->isImplicit() || !pair.to->isImplicit()) return false;
    const auto& wide = *pair.from;
    const auto& narrow = *pair.to;
    const bool converted = pair.undoes_convert || wide.formula || narrow.formula;
    const auto holds = [](const Type& outer, const Type& inner) {
        return outer.kind == inner.kind && fitsIn(inner, outer) && (outer.nullable || !inner.nullable);
    };
    return !converted && wide.name == narrow.name && holds(wide.type, narrow.type) && !holds(narrow.type, wide.type);
}

/// Rolls back a key for which wasOnlyWidened(). No old values were kept, so only the values that need the wider type
/// are converted back, and the rest keep their exact JSON.
void leaveUnlessWide(ValueRule& rule, const PropertyPair& pair) {
    const auto json = exactValue(*pair.from);
    const auto stays = anyOf({isZero(rule.loss), negated(isZero(formula::lossOf(json, pair.from->type)))});
    overrideWhere(rule, *pair.to, stays, json, convert(json, pair.to->type));
    markRestored(rule, stays);
}

}  // namespace

std::optional<KeptLookup> findKept(const std::string& name, const TablePair& table, const Request& request,
                                   std::string KeptSlot::*side) {
    const auto& tables = request.setAside().values;
    const auto kept = std::ranges::find(tables, table.to->name, &KeptTable::old_table);
    if (kept == tables.end()) return std::nullopt;
    const auto slot = std::ranges::find(kept->slots, name, side);
    if (slot == kept->slots.end()) return std::nullopt;

    KeptLookup lookup{*slot, {kept->storage}};
    for (const auto& column : rowKey(*table.from)) {
        lookup.join.on.emplace_back(column.column, KeptTable::keyColumn(lookup.join.on.size()));
    }
    return lookup;
}

void restore(ValueRule& rule, const PropertyPair& pair, const TablePair& table, const Request& request) {
    if (const auto kept = findKept(pair.to->name, table, request)) {
        restoreFrom(rule, *pair.to, keptValue(*pair.to, *kept), isUnchanged(rule, pair, table, *kept, request));
    } else if (request.undoing() && wasOnlyWidened(pair)) {
        leaveUnlessWide(rule, pair);
    }
}

void takeKeptValue(ValueRule& rule, const Property& to, const KeptLookup& kept, const ExprPtr& condition) {
    takeValue(rule, to, keptValue(to, kept), condition);
}

void restoreFrom(ValueRule& rule, const Property& to, const ExprPtr& exact, const ExprPtr& condition) {
    if (std::exchange(rule.made_up, false)) rule.loss = lossCode(formula::LossKind::Filled);
    takeValue(rule, to, exact, condition);
    markRestored(rule, condition);
}

ExprPtr keptJson(const std::string& name, const TablePair& table, const Request& request) {
    const auto kept = findKept(name, table, request);
    return kept ? kept->read(kept->slot.oldColumn(), jsonType()) : nullptr;
}

}  // namespace remold::migration
