#include "migrate/src/convert/lookups.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/convert/baselines.hpp"
#include "migrate/src/convert/compared_inputs.hpp"
#include "migrate/src/convert/earlier_rows.hpp"
#include "migrate/src/convert/formulas.hpp"
#include "migrate/src/convert/row_paths.hpp"
#include "migrate/src/convert/special_types.hpp"
#include "query/src/computed/derivations.hpp"

namespace remold::migration {

using formula::excerpt;
using formula::Kind;
using formula::LossKind;

std::vector<LookupPart> lookupParts(const PropertyPair& pair, const TablePair& table, const Request& request) {
    const auto& file = request.to.model();
    const auto& target = file.at(pair.to->reference->table);
    std::vector<LookupPart> parts;
    for (const auto& part : pair.to->lookup) {
        const auto* property = target.find(part.property);
        if (property == nullptr)
            file.fail(part.span, target.whyMissing(part.property) +
                                     "\nLeft of '=' in @lookup stands a property of the ref's target.");
        if (!property->isStored() || !property->sql.generated.empty() || property->type.kind == Kind::Json)
            file.fail(part.span, fmt::format("{} is json, virtual or generated, so no row can be found by it",
                                             excerpt(part.property)));
        auto value = bindOverOldRow(part.formula, "@lookup", table, request);
        if (!isConvertible(value->type, property->type)) {
            file.fail(part.formula.span,
                      fmt::format("{} is of type {}, and this formula gives {}", excerpt(part.property),
                                  shortName(property->type), shortName(value->type)));
        }
        parts.push_back({property, std::move(value)});
    }
    return parts;
}

ExprPtr probeOf(const PropertyPair& pair, const TablePair& table, const Request& request) {
    std::vector<std::pair<ExprPtr, const schema::Property*>> values;
    for (const auto& [property, formula] : lookupParts(pair, table, request)) {
        const auto value = withAggregatesRead(formula, table, request);
        if (isSpecial(*property) && value->type.kind != Kind::Null) {
            const auto held = specialValue(value, *property, request.dialect);
            values.emplace_back(ifElse(held.is_cut, nullOf(held.value->type), held.value), property);
        } else {
            values.emplace_back(exactlyAs(value, *property), property);
        }
    }
    return matchKey(values);
}

bool findsAtMostOne(const PropertyPair& pair, const SchemaDiff& diff) {
    const auto& target = diff.sourceOf(pair.to->reference->table).filling();
    const auto is_compared = [&](const std::string& name) {
        return std::ranges::count(pair.to->lookup, name, &schema::Assignment::property) > 0;
    };
    const auto is_unique = [&](const schema::Index& index) {
        return index.unique && index.expressions.empty() && std::ranges::all_of(index.properties, is_compared);
    };

    return std::ranges::all_of(target.to->key, is_compared) || std::ranges::any_of(target.to->indexes, is_unique) ||
           (target.isDistinct() && std::ranges::all_of(target.properties, [&](const PropertyPair& each) {
                return !each.readsOldRow() || is_compared(each.to->name);
            }));
}

ValueRule lookupRule(const PropertyPair& pair, const TablePair& table, const Request& request) {
    const auto& to = *pair.to;
    const auto found = SideTable::matches(pair, table, request).read("target", to.type);
    std::vector<ExprPtr> given;
    for (const auto& part : lookupParts(pair, table, request))
        given.push_back(negated(isAbsent(withAggregatesRead(part.formula, table, request))));
    const auto is_given = anyOf(std::move(given));

    const auto fallback = fallbackOf(request.to.model(), to);
    auto value = found;
    if (!to.type.nullable || to.default_value)
        value = formula::operation(formula::Op::Coalesce,
                                   {found, to.type.nullable ? ifElse(is_given, fallback, nullOf(to.type)) : fallback});
    const auto missing = ifElse(is_given, lossCode(LossKind::Unconvertible),
                                lossCode(to.type.nullable ? LossKind::None : LossKind::Filled));
    auto loss = lossCode(LossKind::None);
    for (const auto& [property, formula] : lookupParts(pair, table, request)) {
        const auto* old = mergedBy(*property, formula, *table.from);
        if (old == nullptr) continue;
        const auto is_same = equalAs(*old, withAggregatesRead(formula, table, request),
                                     foundValue(pair, *property, std::nullopt, table, request));
        loss = ifElse(is_same, loss, lossCode(LossKind::Merged));
    }
    auto rule = plainly(value, ifElse(isNull(found), missing, loss));
    rule.custom = true;
    return rule;
}

ExprPtr isUntouchedTarget(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                          const Request& request) {
    if (table.isOrigin() || request.isBegunEarlier() || !findKept(pair.to->name, table, request)) return nullptr;
    const auto& target = diff.sourceOf(pair.to->reference->table).filling();
    std::vector tests = {formula::literal(true)};
    if (const auto earlier = pathToEarlierRow(target, diff, request)) tests.push_back(earlier->isFound());
    if (target.exists() && !target.isDistinct()) {
        if (auto test = isUntouched(targetFormulas(pair, diff, request), target, request))
            tests.push_back(std::move(test));
    }
    return allOf(std::move(tests));
}

ExprPtr earlierProbe(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff, const Request& request) {
    const auto& target = diff.sourceOf(pair.to->reference->table);
    if (!isOneOf<table_kind::Continued>(target.kind) || !isUntouchedTarget(pair, table, diff, request)) return nullptr;
    const auto has_same_key =
        isUntouched(formulasOf(target.sourceOf(target.to->key.front()), target, diff, request), target, request);
    if (!has_same_key || !isUntouched(targetFormulas(pair, diff, request), target, request)) return nullptr;
    std::vector<std::pair<ExprPtr, const schema::Property*>> values;
    for (const auto& part : pair.to->lookup) {
        const auto& compared = target.sourceOf(part.property);
        if (compared.converts() || compared.from == nullptr || !compared.from->isStored() ||
            compared.from->type != compared.to->type)
            return nullptr;
        values.emplace_back(through(*joinToBaseline(target, request), sql::storedValue(*compared.from)), compared.to);
    }
    return ifElse(has_same_key, matchKey(values), nullOf(bytesType()));
}

ExprPtr isKeptTargetUntouched(const KeptLookup& kept, const PropertyPair& pair, const TablePair& table,
                              const SchemaDiff& diff, const Request& request) {
    const auto map = lookupMap(pair, table, request);
    const auto untouched = [&](const formula::Join& join, const std::string& column, bool if_absent) {
        const auto flag =
            formula::column("untouched", formula::Type::of(Kind::Bool).orNull(), {join, {map, {{column, "target"}}}});
        return anyOf({isNull(formula::column(column, bytesType(), {join})),
                      formula::operation(formula::Op::Coalesce, {flag, formula::literal(if_absent)})});
    };
    // The map has only the rows that come from a source row.
    const auto& target = diff.sourceOf(pair.to->reference->table).filling();
    auto is_there = untouched(kept.join, kept.slot.oldColumn(), unsourcedRows(target, diff, request).has_value());
    if (earlierProbe(pair, table, diff, request)) {
        // A row that the application has chosen, and that was no match, stays so whatever is written to it.
        const auto theirs =
            formula::column("earlier_probe", bytesType(), {kept.join, {map, {{kept.slot.oldColumn(), "target"}}}});
        const auto ours = SideTable::matches(pair, table, request).read("probe", bytesType());
        is_there = anyOf({is_there, allOf({negated(isNull(theirs)), negated(identical(theirs, ours))})});
    }
    // A match that another row of the same table has brought about is no write to what this one depends on.
    if (target.isDistinct() && target.physical == table.physical) return is_there;
    return allOf({is_there, untouched(SideTable::matches(pair, table, request).join(), "target", false)});
}

const schema::Property* mergedBy(const schema::Property& property, const ExprPtr& formula,
                                 const schema::Table& old_table) {
    if (property.type.kind != Kind::String || formula->type.kind != Kind::String) return nullptr;
    for (const auto& field : formula::fieldsOf(formula)) {
        const auto* old = propertyOf(field, old_table);
        if (old != nullptr && old->type.kind == Kind::String && old->type.collation != property.type.collation)
            return old;
    }
    return nullptr;
}

ExprPtr foundValue(const PropertyPair& pair, const schema::Property& property, const std::optional<KeptLookup>& kept,
                   const TablePair& table, const Request& request) {
    const auto& parts = pair.to->lookup;
    const auto place = std::ranges::find(parts, property.name, &schema::Assignment::property) - parts.begin();
    auto type = property.type;
    type.collation = {};
    return formula::column(fmt::format("value{}", place), type,
                           {kept ? kept->join : SideTable::matches(pair, table, request).join(),
                            {lookupMap(pair, table, request), {{kept ? kept->slot.oldColumn() : "target", "target"}}}});
}

}  // namespace remold::migration
