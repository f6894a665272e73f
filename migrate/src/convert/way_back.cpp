#include "migrate/src/convert/way_back.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/convert/conversion.hpp"
#include "migrate/src/convert/lookups.hpp"
#include "migrate/src/convert/restoring.hpp"
#include "migrate/src/convert/row_filter.hpp"
#include "query/src/computed/derivations.hpp"
#include "schema/src/scope.hpp"
#include "schema/src/sql_type.hpp"

namespace remold::migration {
namespace {

using formula::Kind;
using formula::LossKind;
using formula::Op;
using schema::Property;

/// The @revert over a row of the table that has it, which is in `file`.
ExprPtr bindRevert(const schema::Assignment& revert, const schema::Table& table, const schema::Model& file) {
    return bindInFile(revert.formula, file, schema::TableScope(file, table),
                      "Names in the formulas of @revert mean the row as it is after this migration.");
}

/// `table` has the @revert.
ExprPtr checkedRevert(const schema::Assignment& revert, const PropertyPair& pair, const schema::Table& table,
                      const schema::Model& file) {
    auto value = bindRevert(revert, table, file);
    if (!readsOnlyRow(value, table)) {
        file.fail(revert.formula.span,
                  "@revert can read only what is stored in its own row, and no computed value, "
                  "so that it gives the same on the day of a rollback");
    }
    if (!isConvertible(value->type, pair.from->type)) {
        file.fail(revert.formula.span,
                  fmt::format("{} was of type {}, and this formula gives {}", formula::excerpt(revert.property),
                              shortName(pair.from->type), shortName(value->type)));
    }
    return value;
}

/// For a rollback: the formula by which the migration filled `from`.
std::optional<WayBack> byMigration(const PropertyPair& pair, const TablePair& table, const Request& request) {
    const auto& from = *pair.from;
    ExprPtr value;
    if (pair.undoes_convert && !from.convert) return WayBack{};
    if (pair.undoes_convert) {
        value =
            formula::bind(*from.convert, table.from_model->source(), schema::TableScope(request.to.model(), *table.to));
    } else if (pair.to == nullptr && (from.auto_increment || !from.sql.default_value.empty())) {
        return WayBack{};
    } else if (pair.to == nullptr && (from.default_value || !from.type.nullable)) {
        value = fallbackOf(*table.from_model, from);
    } else {
        return std::nullopt;
    }
    return WayBack{readsOnlyRow(value, *table.to) ? value : nullptr};
}

WayBack byRelocation(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff, const Request& request) {
    const auto& relocation = *pair.relocation;
    if (!relocation.isSplit())
        return {.relocated =
                    foundValue(table.sourceOf(relocation.reference->name), *relocation.property, table, request)};
    const auto& part = *relocation.table;
    const auto& origin = diff.sourceOf(part.name).filling();
    const auto value = formula::replaceFields(
        relocation.revert != nullptr ? checkedRevert(*relocation.revert, pair, part, request.to.model())
                                     : sql::storedValue(*relocation.property),
        [&](const formula::Expr& node, const formula::Field& field) {
            const auto rule = valueRule(origin.sourceOf(propertyOf(field, part)->name), origin, diff, request);
            return relocation.revert != nullptr ? formula::convert(rule.value, node.type) : rule.value;
        });
    const auto is_there = stays(origin, request);
    return {.relocated = is_there ? ifElse(is_there, value, nullOf(value->type)) : value};
}

/// Whether another value than the application's would make the row another row, or clash with one.
bool identifiesRows(const Property& property, const schema::Table& table) {
    const auto has_it = [&](const std::vector<std::string>& names) {
        return std::ranges::count(names, property.name) > 0;
    };
    return property.reference || has_it(table.key) ||
           std::ranges::any_of(table.indexes,
                               [&](const schema::Index& index) { return index.unique && has_it(index.properties); });
}

}  // namespace

std::optional<WayBack> wayBack(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                               const Request& request) {
    const bool derived = pair.from->formula || (pair.to != nullptr && pair.to->formula);
    if (!request.tracesWayBack() || derived || table.subject) return std::nullopt;
    if (request.undoing()) return byMigration(pair, table, request);
    if (pair.relocation) return byRelocation(pair, table, diff, request);
    if (pair.revert == nullptr) return std::nullopt;
    return WayBack{checkedRevert(*pair.revert, pair, *table.to, request.to.model())};
}

ExprPtr valueInPart(const Relocation& relocation, const formula::Join& join, const schema::Model& file) {
    if (relocation.revert == nullptr) return sql::storedValue(*relocation.property, {join});
    const auto value = through(join, bindRevert(*relocation.revert, *relocation.table, file));
    return ifElse(findsNoRow(join), nullOf(value->type), value);
}

bool movesWhole(const PropertyPair& pair, const SchemaDiff& diff, const Request& request) {
    if (!pair.relocation || !pair.relocation->isSplit() || pair.relocation->revert != nullptr || request.taken_back)
        return false;
    const auto& from = *pair.from;
    const auto& to = *pair.relocation->property;
    // A column of another kind can hold what its type has no value for, such as a zero date or the 5 in a TINYINT(1).
    const bool is_plain =
        from.type.kind == Kind::String || from.type.kind == Kind::Int || from.type.kind == Kind::Decimal;
    if (!is_plain || !from.column || !to.column || from.reference || to.reference || from.sql.opaque ||
        from.sql.isEnum() || to.auto_increment || from.sql.type != to.sql.type || from.choices != to.choices ||
        from.type.required() != to.type.required())
        return false;

    const auto filter = stays(diff.sourceOf(pair.relocation->table->name).filling(), request);
    const bool takes_null = to.type.nullable || !from.type.nullable;
    if (!filter) return takes_null;
    const auto tested = columnsTested(filter);
    return tested.contains(*from.column) && !tested.contains("") && (takes_null || tested.size() == 1);
}

const Property* propertyOf(const formula::Field& field, const schema::Table& table) {
    const auto found = std::ranges::find_if(table.properties, [&](const Property& property) {
        return field.key ? property.isImplicit() && property.name == *field.key : property.column == field.column;
    });
    return field.path.empty() && found != table.properties.end() ? &*found : nullptr;
}

bool readsOnlyRow(const ExprPtr& formula, const schema::Table& table) {
    return !formula::isVolatile(formula) &&
           std::ranges::all_of(formula::fieldsOf(formula), [&](const formula::Field& field) {
               const auto* property = propertyOf(field, table);
               return property != nullptr && !property->formula && property->sql.generated.empty();
           });
}

bool leadsBack(const PropertyPair& pair, const TablePair& table) {
    return std::ranges::any_of(table.properties, [&](const PropertyPair& other) {
        return other.relocation && other.relocation->reference == pair.from;
    });
}

void distrustNewValues(ValueRule& rule, const PropertyPair& pair, const TablePair& table, const Request& request,
                       const std::function<ExprPtr(const Property&)>& candidate) {
    if (!pair.undoes_convert || pair.relocation || !request.tracesWayBack() || pair.from->formula || pair.to->formula)
        return;
    const auto back = byMigration(pair, table, request);
    if (pair.revert != nullptr && !back->formula) return;
    const auto& to = *pair.to;
    bool reads_others = !back->formula;
    std::vector<ExprPtr> signs;

    if (back->formula) {
        const auto again =
            formula::replaceFields(back->formula, [&](const formula::Expr& node, const formula::Field& field) {
                const auto& input = *propertyOf(field, *table.to);
                reads_others = reads_others || &input != &to;
                return formula::convert(candidate(input), node.type);
            });
        const auto current = schema::TableScope(*table.from_model, *table.from).read(*pair.from);
        signs.push_back(negated(identical(fitBack(again, pair, table, request), current)));
    }
    // A redo keeps a row's old value even where it puts back one that was written since.
    if (rule.restored && !(back->formula && request.taken_back->was_redo))
        signs.insert(signs.begin(), negated(rule.restored));
    const auto written_since = signs.empty() ? formula::literal(true) : allOf(std::move(signs));
    if (pair.revert != nullptr) {
        const auto kind = lossCode(to.type.isNumber() ? LossKind::Rounded : LossKind::Truncated);
        rule.loss = ifElse(allOf({isZero(rule.loss), written_since}), kind, rule.loss);
        return;
    }
    rule.loss = ifElse(written_since, lossCode(LossKind::Unconvertible), rule.loss);

    // Text still says what it said. A number or a date in the wrong unit would pass for a right one.
    if (to.type.kind == Kind::String || to.type.kind == Kind::Json || to.type.kind == Kind::Raw ||
        identifiesRows(to, *table.to))
        return;
    // With other inputs, a row that has nothing kept may be one in which only those have changed.
    if (!reads_others) {
        const auto nothing = to.type.nullable ? nullOf(to.type) : rule.fallback;
        rule.stored = ifElse(written_since, rule.restored ? asRestored(nothing, to) : nothing, rule.stored);
        rule.value = ifElse(written_since, nothing, rule.value);
        rule.custom = true;
    }
    if (const auto kept = findKept(to.name, table, request))
        takeKeptValue(rule, to, *kept, allOf({kept->isThere(), written_since}));
}

ExprPtr fitBack(const ExprPtr& value, const PropertyPair& pair, const TablePair& table, const Request& request) {
    const Fitter fitter(*table.from_model, *pair.from, request);
    return (crossesTimeZone(pair, table, request) ? fitter.fitAcrossZone(value, *pair.to) : fitter.fit(value)).value;
}

ExprPtr differsFromOld(const ExprPtr& back, const Property& from) {
    return negated(identical(asRestored(back, from), exactValue(from)));
}

ExprPtr mustKeep(const PropertyPair& pair, const ValueRule& rule, const ExprPtr& converted, const TablePair& table,
                 const Request& request) {
    const auto& from = *pair.from;
    // What one run has restored, the opposite one converts as it did before, with the same loss.
    const auto unless_restored = [&](const ExprPtr& condition) {
        return rule.restored && !pair.converts ? allOf({negated(rule.restored), condition}) : condition;
    };
    if (from.sql.opaque && !passesThrough(*pair.to, from))
        return unless_restored(anyOf({negated(isNull(exactValue(from))), negated(isNull(converted))}));

    auto keep =
        rule.verbatim ? negated(isZero(rule.loss)) : differsFromOld(fitBack(converted, pair, table, request), from);
    // If converting back is lossless, every loss already shows as a difference, which is much cheaper to test.
    if (!isLossless(rule.loss) &&
        (rule.custom || !isLossless(Fitter(*table.from_model, from, request).fit(converted).loss))) {
        keep = anyOf({keep, negated(isZero(rule.loss))});
    }
    return unless_restored(keep);
}

ExprPtr willKeep(const PropertyPair& pair, const ValueRule& rule, const TablePair& table, const Request& request) {
    const auto& from = *pair.from;
    const auto& to = *pair.to;
    // An explicit SQL type, as on a table made by another tool, may alter the values written to it.
    if (rule.custom || to.type.kind != Kind::Int || !from.sql.type.empty() || !to.sql.type.empty()) return nullptr;
    if (from.type.kind != Kind::Int && from.type.kind != Kind::String) return nullptr;
    auto keep = mustKeep(pair, rule, rule.value, table, request);
    if (from.column && from.type.kind == Kind::Int) return keep;

    // Fast path: skip the conversion for the usual value, a whole number in canonical form that fits both types.
    const int safe_digits =
        std::min(safeDigits(to.type), safeDigits(from.type.kind == Kind::Int ? from.type : to.type));
    const bool has_sign = !to.type.is_unsigned && !from.type.is_unsigned;
    const auto pattern = fmt::format(R"(\A{0}(?:0|{1}[1-9][0-9]{{0,{2}}}){0}\z)",
                                     from.isImplicit() && from.type.kind == Kind::String ? "\"" : "",
                                     has_sign ? "-?" : "", safe_digits - 1);
    const auto text = from.isImplicit() ? jsonText(exactValue(from)) : exactValue(from);
    const auto is_other = negated(formula::operation(Op::Regexp, {text, formula::literal(pattern)}));
    // Skip NULL too, unless the old or the new property is required and so has to fill it.
    const auto null_counts = formula::literal(!to.type.nullable || !from.type.nullable);
    return allOf({formula::operation(Op::Coalesce, {is_other, null_counts}), keep});
}

}  // namespace remold::migration
