#include "migrate/src/convert/lookups.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"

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
        const auto loss = formula::lossOf(value, property->type);
        const auto fitted = formula::convert(value, property->type);
        values.emplace_back(isLossless(loss) ? fitted : ifElse(isZero(loss), fitted, nullOf(property->type)), property);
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
    auto rule = plainly(value, ifElse(isNull(found), missing, lossCode(LossKind::None)));
    rule.custom = true;
    return rule;
}

ExprPtr foundValue(const PropertyPair& pair, const schema::Property& property, const TablePair& table,
                   const Request& request) {
    const auto& parts = pair.to->lookup;
    const auto place = std::ranges::find(parts, property.name, &schema::Assignment::property) - parts.begin();
    auto type = property.type;
    type.collation = {};
    return formula::column(
        fmt::format("value{}", place), type,
        {SideTable::matches(pair, table, request).join(), {lookupMap(pair, table, request), {{"target", "target"}}}});
}

}  // namespace remold::migration
