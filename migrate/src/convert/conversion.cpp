#include "migrate/src/convert/conversion.hpp"

#include <fmt/format.h>

#include "formula/src/printing/print.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/convert/derived_values.hpp"
#include "migrate/src/convert/earlier_rows.hpp"
#include "migrate/src/convert/lookups.hpp"
#include "migrate/src/convert/null_results.hpp"
#include "migrate/src/convert/pending_keys.hpp"
#include "migrate/src/convert/restoring.hpp"
#include "migrate/src/convert/row_filter.hpp"
#include "migrate/src/convert/special_types.hpp"
#include "migrate/src/convert/text_bytes.hpp"
#include "migrate/src/convert/way_back.hpp"
#include "migrate/src/table/row_key.hpp"
#include "query/src/computed/derivations.hpp"
#include "schema/src/scope.hpp"

namespace remold::migration {
namespace {

using formula::excerpt;
using formula::Kind;
using formula::LossKind;
using formula::Type;
using schema::Property;

/// The rule for a property that the old table does not have.
ValueRule initial(const PropertyPair& pair, const Request& request) {
    const auto& model = request.to.model();
    const auto& to = *pair.to;
    // In a rollback this is a dropped property. All its values but NULL were kept, so it starts as NULL if it can.
    const auto value = !to.type.nullable   ? fallbackOf(model, to)
                       : request.undoing() ? nullptr
                                           : schema::defaultOf(model, to);
    auto rule = plainly(value ? value : nullOf(to.type), lossCode(LossKind::None));
    if (to.type.nullable || !to.sql.generated.empty()) return rule;
    if (request.undoing()) rule.loss = lossCode(LossKind::Filled);
    rule.made_up = !request.undoing() && !to.default_value && !to.auto_increment && !pair.by_server && !to.formula;
    return rule;
}

[[noreturn]] void refuseWithoutRule(const std::string& from_type, const std::string& to_type, const Property& to,
                                    const TablePair& table, const Request& request) {
    request.to.model().fail(
        to.span, fmt::format("no rule converts {} to {}, as property {} of table {} needs; say how with @convert(...)",
                             from_type, to_type, excerpt(to.name), excerpt(table.name())));
}

void requireRule(const Type& from, const Property& to, const TablePair& table, const Request& request) {
    if (isConvertible(from, to.type) || request.undoing() || to.derivation == schema::Derivation::Computed) return;
    refuseWithoutRule(shortName(from), shortName(to.type), to, table, request);
}

/// The rule for a column type that Remold has no conversion into. Only a rollback may use it: there, every row that the
/// application has not changed since gets its kept value instead.
ValueRule intoOpaque(const Property& from, const Property& to, const TablePair& table, const Request& request) {
    if (!request.undoing()) refuseWithoutRule(printType(from), printType(to), to, table, request);
    const auto fallback = fallbackOf(request.to.model(), to);
    const auto absent = isAbsent(exactValue(from));
    return plainly(to.type.nullable ? ifElse(absent, nullOf(to.type), fallback) : fallback,
                   ifElse(absent, lossCode(to.type.nullable ? LossKind::None : LossKind::Filled),
                          lossCode(LossKind::Unconvertible)));
}

ValueRule byFormula(const PropertyPair& pair, const TablePair& table, const Request& request) {
    const auto& to = *pair.to;
    const auto source = withAggregatesRead(convertingFormula(pair, table, request), table, request);
    requireRule(source->type, to, table, request);
    auto rule = Fitter(request.to.model(), to, request).fit(source);
    rule.custom = true;
    if (to.type.kind == Kind::Json) countRoundedNumbers(rule, source, request.dialect);
    if (request.tracesWayBack()) countNullResults(rule, source, pair.from);
    return rule;
}

ValueRule byRules(const PropertyPair& pair, const TablePair& table, const Request& request) {
    const auto& to = *pair.to;
    if (looksUp(pair, request)) return lookupRule(pair, table, request);
    if (pair.converts) return byFormula(pair, table, request);
    // The different rows are numbered as they are found.
    if (table.isDistinct() && pair.from == nullptr && to.auto_increment) {
        auto rule = plainly(formula::column(std::string(row_number), to.type), lossCode(LossKind::None));
        rule.custom = true;
        return rule;
    }
    if (pair.from == nullptr) return initial(pair, request);
    if (!to.sql.generated.empty())
        return plainly(formula::column(*pair.from->column, to.type), lossCode(LossKind::None));

    const auto& from = *pair.from;
    requireRule(from.type, to, table, request);
    const bool has_rule = isSpecial(to) && request.tracesWayBack();
    if (to.sql.opaque && !has_rule && !passesThrough(from, to)) return intoOpaque(from, to, table, request);
    const Fitter fitter(request.to.model(), to, request);
    if (!from.isStored()) return fitter.fit(schema::TableScope(*table.from_model, *table.from).read(from));
    if (!crossesTimeZone(pair, table, request)) return fitter.fitStored(from);
    auto rule = fitter.fitAcrossZone(formula::column(*from.column, from.type), from);
    rule.custom = true;
    return rule;
}

/// If the referenced table's key gets custom values, as from @convert, each reference takes its parent row's new key.
/// If that row gives way to an equal one, it takes the key of that.
void followKey(ValueRule& rule, const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
               const Request& request) {
    if (pair.converts || pair.from == nullptr || !pair.to->reference) return;
    const auto& parent = diff.sourceOf(pair.to->reference->table);
    if (parent.from == nullptr || parent.adopted || oldTargetOf(pair, table) != parent.from->name) return;
    const auto& old_key = parent.from->at(parent.from->key.front());
    const auto& key = parent.sourceOf(parent.to->key.front());
    const auto key_rule = valueRule(key, parent, diff, request);
    if (!key_rule.custom && key.from == &old_key && parent.deduplicated.empty()) return;

    auto old_value = formula::column(*old_key.column, old_key.type.orNull());
    auto new_value = key_rule.value;
    const auto path = pathToSurvivor(*pair.from->column, parent, request);
    for (auto join = path.rbegin(); join != path.rend(); ++join) new_value = through(*join, new_value);
    old_value = through({parent.physical, {{*pair.from->column, *old_key.column}}}, old_value);
    auto is_own = isNull(old_value);
    // Under a case-insensitive collation 'DE' can refer to 'de'. Keep that spelling if the parent's key is unchanged.
    const bool stays_text = old_key.type.kind == Kind::String && key.to->type.kind == Kind::String;
    if (stays_text && old_key.type.collation == key.to->type.collation)
        is_own = anyOf({is_own, sameBytes(old_value, new_value, old_key)});
    const auto fitted =
        Fitter(request.to.model(), *pair.to, request).fit(formula::column(*pair.from->column, pair.from->type));
    rule = either(is_own, fitted, plainly(new_value, lossCode(LossKind::None)));
    rule.custom = true;
}

/// A column that is JSON before and after is copied as text, since reading it as JSON would change its spacing.
void copyJsonVerbatim(ValueRule& rule, const PropertyPair& pair) {
    const auto is_json_column = [](const Property* property) {
        return property != nullptr && property->column && property->type.kind == Kind::Json && !property->formula;
    };
    const bool comes_back =
        pair.converts && pair.relocation && pair.relocation->isSplit() && pair.relocation->revert == nullptr;
    const auto* from = comes_back ? pair.relocation->property : pair.from;
    if ((rule.custom && !comes_back) || !is_json_column(from) || !is_json_column(pair.to)) return;
    rule.stored = pair.to->type.nullable ? exactValue(*from) : fillValue(*from, rule.fallback);
    if (comes_back) rule.stored = through(pair.relocation->to_part, rule.stored);
    rule.verbatim = true;
}

}  // namespace

ValueRule valueRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff, const Request& request) {
    if (table.subject) return pendingKeyRule(pair, table, diff, request);
    if (pair.recompute != Recompute::No) return derivedRule(pair, table, diff, request);
    auto rule = carriedRule(pair, table, diff, request);
    takeEarlierValue(rule, pair, table, request);
    distrustNewValues(rule, pair, table, request, [&](const Property& input) {
        return carriedRule(table.sourceOf(input.name), table, diff, request).value;
    });
    return rule;
}

ValueRule carriedRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                      const Request& request) {
    auto rule = byRules(pair, table, request);
    followKey(rule, pair, table, diff, request);
    rule.fallback = fallbackOf(request.to.model(), *pair.to);
    copyJsonVerbatim(rule, pair);
    restore(rule, pair, table, request);
    return rule;
}

std::string formulaText(const PropertyPair& pair, const TablePair& table, const Request& request, bool sized) {
    if (table.subject) return "";
    if (pair.recompute != Recompute::No) return print(*pair.to->formula);
    if (looksUp(pair, request)) return fmt::format("@lookup({})", schema::print(pair.to->lookup));
    if (table.isDistinct() && pair.from == nullptr && pair.to->auto_increment) return "";
    Property to = *pair.to;
    if (!sized && to.type.required() == Type::integer(32)) to.type.bits = 64;
    if (!sized && to.type.max_bytes == formula::small_text) to.type.max_bytes = 0;
    // Treat the target as a column: the test that keeps impossible dates out of _data cannot be printed as a formula.
    to.column = to.name;
    const auto* from = pair.from;
    if (from != nullptr && !pair.converts && from->type.required() == pair.to->type.required()) to.type = pair.to->type;
    if (!pair.converts && from != nullptr && from->isImplicit())
        return print(*Fitter(request.to.model(), to, request).fitKeyPlainly(*from).value);
    // The test of what a time or a uuid looks like would fill a page.
    if (isSpecial(to)) return "";
    auto shown = pair;
    shown.to = &to;
    return print(*byRules(shown, table, request).value);
}

ExprPtr convertingFormula(const PropertyPair& pair, const TablePair& table, const Request& request) {
    if (!request.undoing()) return bindOverOldRow(*pair.to->convert, "@convert", table, request);
    if (pair.revert != nullptr)
        return formula::bind(pair.revert->formula, table.from_model->source(),
                             schema::TableScope(*table.from_model, *table.from));

    const auto& relocation = *pair.relocation;
    if (relocation.isSplit()) return valueInPart(relocation, relocation.to_part, *table.from_model);
    const auto& reference = *relocation.reference;
    const auto key = primaryKey(*relocation.table).front().column;
    if (relocation.property->column == key) return sql::storedValue(reference);
    return sql::storedValue(*relocation.property, {{relocation.table->name, {{*reference.column, key}}}});
}

std::string oldTargetOf(const PropertyPair& pair, const TablePair& table) {
    const bool is_own_key = table.is_origin && table.from->key == std::vector{pair.from->name} && pair.to->reference;
    if (pair.from->reference && !(is_own_key && pair.to->reference->table != pair.from->reference->table))
        return pair.from->reference->table;
    return is_own_key ? table.from->name : "";
}

}  // namespace remold::migration
