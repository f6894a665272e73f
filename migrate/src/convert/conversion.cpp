#include "migrate/src/convert/conversion.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/binding/functions.hpp"
#include "formula/src/printing/print.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/convert/derived_values.hpp"
#include "migrate/src/convert/pending_keys.hpp"
#include "migrate/src/table/row_key.hpp"
#include "schema/src/scope.hpp"
#include "schema/src/sql_type.hpp"

namespace remold::migration {
namespace {

using formula::convert;
using formula::excerpt;
using formula::Kind;
using formula::LossKind;
using formula::lossOf;
using formula::Op;
using formula::Type;
using schema::Property;

/// The @default, else the type's falsy value.
ExprPtr fallbackOf(const schema::Model& model, const Property& property) {
    if (auto value = schema::defaultOf(model, property)) return value;
    const auto falsy = falsyOf(property).value_or(Value());
    return formula::literal(falsy, property.type.orNull(falsy.isNull()));
}

ValueRule plainly(ExprPtr value, ExprPtr loss) {
    return {.value = value, .stored = std::move(value), .loss = std::move(loss)};
}

ValueRule either(const ExprPtr& condition, const ValueRule& then, const ValueRule& otherwise) {
    const bool lossless = isLossless(then.loss) && isLossless(otherwise.loss);
    return plainly(ifElse(condition, then.value, otherwise.value),
                   lossless ? then.loss : ifElse(condition, then.loss, otherwise.loss));
}

/// Applies the standard conversion rules, with `fallback` for unconvertible values and for NULL in a required property.
ValueRule fit(const ExprPtr& source, const Property& to, const ExprPtr& fallback) {
    const bool possible = isConvertible(source->type, to.type);
    auto value = possible ? convert(source, to.type, fallback) : ifElse(isNull(source), nullOf(to.type), fallback);
    auto loss = possible ? lossOf(source, to.type)
                         : ifElse(isNull(source), lossCode(LossKind::None), lossCode(LossKind::Unconvertible));
    if (!to.type.nullable && value->type.nullable) {
        value = formula::operation(Op::Coalesce, {value, fallback});
        loss = ifElse(to.type.kind == Kind::Json ? isNull(source) : isAbsent(source), lossCode(LossKind::Filled), loss);
    }
    return plainly(std::move(value), std::move(loss));
}

/// Whether a valid value read as JSON (1.5 for the decimal 1.50) could convert differently from one read as its type.
bool needsTypedRead(const Property& from, const Property& to) {
    const Kind kind = from.type.kind;
    const bool spelling_varies = kind == Kind::Decimal || kind == Kind::Float || from.type.isTemporal();
    return spelling_varies && !to.type.isTemporal() && (!to.type.isNumber() || kind == Kind::Float);
}

/// Converts a key of _data. Nothing enforces its declared type, so a value of another type is converted as what it is.
ValueRule fitKey(const Property& from, const Property& to, const ExprPtr& fallback) {
    const auto json = exactValue(from);
    const bool to_json = to.type.kind == Kind::Json && from.type.kind != Kind::Json;
    auto as_it_is = fit(to_json ? ifElse(isAbsent(json), nullOf(jsonType()), json) : json, to, fallback);
    if (!needsTypedRead(from, to)) return as_it_is;
    const auto text = convert(json, textType());
    return either(isZero(lossOf(text, from.type)), fit(convert(text, from.type), to, fallback), as_it_is);
}

/// Converts a column, which can hold more than its property's type allows: any TINYINT in a bool, and zero dates.
ValueRule fitColumn(const Property& from, const Property& to, const ExprPtr& fallback) {
    const auto column = formula::column(*from.column, from.type);
    if (from.type.isTemporal() && to.type.isTemporal() && !to.column) {
        const auto is_real = isZero(lossOf(convert(column, textType()), from.type));
        return either(is_real, fit(column, to, fallback), plainly(fallback, lossCode(LossKind::Unconvertible)));
    }
    if (from.type.kind != Kind::Bool || (to.type.kind == Kind::Bool && to.column)) return fit(column, to, fallback);

    const auto number = formula::column(*from.column, Type::integer(8).orNull(from.type.nullable));
    if (to.type.isNumeric()) return fit(number, to, fallback);
    auto rule = fit(column, to, fallback);
    rule.loss = ifElse(isZero(lossOf(number, from.type)), rule.loss, lossCode(LossKind::Clamped));
    return rule;
}

/// A value as the JSON that `_data` holds for it.
ExprPtr asStoredJson(const ExprPtr& value) {
    return convert(value->type.kind == Kind::Decimal ? convert(value, textType()) : value, jsonType());
}

/// The rule for a property that the old table does not have.
ValueRule initial(const Property& to, const Request& request) {
    const auto& model = request.to.model();
    // In a rollback this is a dropped property. All its values but NULL were kept, so it starts as NULL if it can.
    auto value = !to.type.nullable ? fallbackOf(model, to) : request.undoing ? nullptr : schema::defaultOf(model, to);
    const bool fills = request.undoing && !to.type.nullable && to.sql.generated.empty();
    return plainly(value ? value : nullOf(to.type), lossCode(fills ? LossKind::Filled : LossKind::None));
}

ExprPtr bindConvert(const Property& to, const TablePair& table, const schema::Model& file) {
    try {
        return formula::bind(*to.convert, file.source(), schema::TableScope(*table.from_model, *table.from));
    } catch (const FormulaError& error) {
        throw SchemaError(
            fmt::format("{}\nNames in @convert mean the row as it was before this migration.", error.what()),
            error.reason(), error.line(), error.column());
    }
}

[[noreturn]] void refuseWithoutRule(const std::string& from_type, const std::string& to_type, const Property& to,
                                    const TablePair& table, const Request& request) {
    request.to.model().fail(
        to.span, fmt::format("no rule converts {} to {}, as property {} of table {} needs; say how with @convert(...)",
                             from_type, to_type, excerpt(to.name), excerpt(table.name())));
}

void requireRule(const Type& from, const Property& to, const TablePair& table, const Request& request) {
    if (isConvertible(from, to.type) || request.undoing || to.derivation == schema::Derivation::Computed) return;
    refuseWithoutRule(shortName(from), shortName(to.type), to, table, request);
}

/// For a column type that Remold has no conversion into: whether it is sure to hold the old values unchanged.
bool passesThrough(const Property& from, const Property& to) {
    if (from.sql.type == to.sql.type) return true;
    const bool pads = to.sql.type.starts_with("binary");
    if (to.type.kind == Kind::Raw && to.type.max_bytes != 0 && !pads)
        return from.type.kind == Kind::Raw && fitsIn(from.type, to.type);
    // The new type is the same SET with members appended.
    return from.sql.type.starts_with("set(") &&
           to.sql.type.starts_with(from.sql.type.substr(0, from.sql.type.size() - 1) + ",");
}

/// The rule for a column type that Remold has no conversion into. Only a rollback may use it: there, every row that the
/// application has not changed since gets its kept value instead.
ValueRule intoOpaque(const Property& from, const Property& to, const TablePair& table, const Request& request) {
    if (!request.undoing) refuseWithoutRule(printType(from), printType(to), to, table, request);
    const auto fallback = fallbackOf(request.to.model(), to);
    const auto absent = isAbsent(exactValue(from));
    return plainly(to.type.nullable ? ifElse(absent, nullOf(to.type), fallback) : fallback,
                   ifElse(absent, lossCode(to.type.nullable ? LossKind::None : LossKind::Filled),
                          lossCode(LossKind::Unconvertible)));
}

/// Reports a loss where PARSE_JSON rounds: on MySQL it makes a double of each fraction, and of each int beyond 64 bits.
void countRoundedNumbers(ValueRule& rule, const ExprPtr& source) {
    std::vector<ExprPtr> tests;
    formula::contains(source, [&](const formula::Expr& expr) {
        const auto* call = std::get_if<formula::Call>(&expr.node);
        if (call != nullptr && call->function->name == "PARSE_JSON")
            tests.push_back(formula::operation(Op::RoundsInJson, {expr.operands.front()}));
        return false;
    });
    if (!tests.empty()) rule.loss = ifElse(anyOf(std::move(tests)), lossCode(LossKind::Rounded), rule.loss);
}

ValueRule byRules(const PropertyPair& pair, const TablePair& table, const Request& request) {
    const auto& to = *pair.to;
    const auto fallback = fallbackOf(request.to.model(), to);
    if (pair.converts) {
        const auto source = bindConvert(to, table, request.to.model());
        requireRule(source->type, to, table, request);
        auto rule = fit(source, to, fallback);
        rule.custom = true;
        if (to.type.kind == Kind::Json && !request.dialect.keepsJsonSpelling()) countRoundedNumbers(rule, source);
        return rule;
    }
    if (pair.from == nullptr) return initial(to, request);
    if (!to.sql.generated.empty())
        return plainly(formula::column(*pair.from->column, to.type), lossCode(LossKind::None));
    const auto& from = *pair.from;
    requireRule(from.type, to, table, request);
    if (to.sql.opaque && !passesThrough(from, to)) return intoOpaque(from, to, table, request);
    if (from.isImplicit()) return fitKey(from, to, fallback);
    if (!from.column) return fit(schema::TableScope(*table.from_model, *table.from).read(from), to, fallback);
    return fitColumn(from, to, fallback);
}

/// If the referenced table's key gets custom values, as from @convert, each reference takes its parent row's new key.
void followKey(ValueRule& rule, const PropertyPair& pair, const SchemaDiff& diff, const Request& request) {
    if (pair.converts || pair.from == nullptr || !pair.from->reference || !pair.to->reference) return;
    const auto& parent = diff.sourceOf(pair.to->reference->table);
    if (parent.from == nullptr || parent.adopted || parent.from->name != pair.from->reference->table) return;
    const auto& old_key = parent.from->at(parent.from->key.front());
    const auto& key = parent.sourceOf(parent.to->key.front());
    const auto key_rule = valueRule(key, parent, diff, request);
    if (!key_rule.custom && key.from == &old_key) return;

    const formula::Join join{parent.physical, {{*pair.from->column, *old_key.column}}};
    const auto old_value = through(join, formula::column(*old_key.column, old_key.type.orNull()));
    const auto new_value = through(join, key_rule.value);
    auto is_own = isNull(old_value);
    // Under a case-insensitive collation 'DE' can refer to 'de'. Keep that spelling if the parent's key is unchanged.
    const bool stays_text = old_key.type.kind == Kind::String && key.to->type.kind == Kind::String;
    if (stays_text && old_key.type.collation == key.to->type.collation)
        is_own = anyOf({is_own, identical(old_value, new_value)});
    const auto fitted =
        fit(formula::column(*pair.from->column, pair.from->type), *pair.to, fallbackOf(request.to.model(), *pair.to));
    rule = either(is_own, fitted, plainly(new_value, lossCode(LossKind::None)));
    rule.custom = true;
}

/// A column that is JSON before and after is copied as text, since reading it as JSON would change its spacing.
void copyJsonVerbatim(ValueRule& rule, const PropertyPair& pair) {
    const auto is_json_column = [](const Property* property) {
        return property != nullptr && property->column && property->type.kind == Kind::Json && !property->formula;
    };
    if (rule.custom || !is_json_column(pair.from) || !is_json_column(pair.to)) return;
    rule.stored = pair.to->type.nullable ? exactValue(*pair.from) : fillValue(*pair.from, rule.fallback);
    rule.verbatim = true;
}

/// Where a rollback finds the kept values of one property.
struct KeptLookup {
    KeptSlot slot;
    formula::Join join;

    ExprPtr read(const std::string& column, const Type& type) const {
        return formula::column(column, type.orNull(), {join});
    }
};

std::optional<KeptLookup> findKept(const std::string& old_property, const TablePair& table, const Request& request) {
    if (!request.undoing) return std::nullopt;
    const auto& tables = request.undoing->values;
    const auto kept = std::ranges::find(tables, table.to->name, &KeptTable::old_table);
    if (kept == tables.end()) return std::nullopt;
    const auto slot = std::ranges::find(kept->slots, old_property, &KeptSlot::old_property);
    if (slot == kept->slots.end()) return std::nullopt;

    KeptLookup lookup{*slot, {kept->storage}};
    for (const auto& column : rowKey(*table.from)) {
        lookup.join.on.emplace_back(column.column, KeptTable::keyColumn(lookup.join.on.size()));
    }
    return lookup;
}

/// Overrides the rule in the rows where `restored` is true: `exact` is written, and `value` is what it reads as.
void restoreWhere(ValueRule& rule, const Property& to, const ExprPtr& restored, const ExprPtr& exact,
                  const ExprPtr& value) {
    rule.stored = ifElse(restored, exact, rule.verbatim ? rule.stored : asRestored(rule.value, to));
    rule.value = ifElse(restored, value, rule.value);
    if (!isLossless(rule.loss)) rule.loss = ifElse(restored, lossCode(LossKind::None), rule.loss);
    rule.restored = restored;
    rule.custom = true;
}

/// A row gets its kept value back, unless the application has changed the converted value since the migration.
void restore(ValueRule& rule, const PropertyPair& pair, const TablePair& table, const KeptLookup& kept) {
    std::vector conditions = {negated(isNull(kept.read(kept.slot.lossColumn(), Type::integer(8))))};
    if (!kept.slot.new_property.empty() && pair.from->derivation != schema::Derivation::Computed) {
        const auto current = schema::TableScope(*table.from_model, *table.from).read(*pair.from);
        conditions.push_back(identical(current, kept.read(kept.slot.newColumn(), pair.from->type)));
    }
    const bool is_document = pair.to->type.kind == Kind::Json && pair.to->column;
    const auto old = kept.read(kept.slot.oldColumn(), is_document ? jsonType() : exactValue(*pair.to)->type);
    restoreWhere(rule, *pair.to, allOf(std::move(conditions)), is_document ? storedJson(old) : old,
                 convert(old, pair.to->type));
}

/// In a rollback: whether the migration only widened the type of a key of _data, and so did not rewrite its values.
bool wasOnlyWidened(const PropertyPair& pair) {
    if (pair.from == nullptr || !pair.from->isImplicit() || !pair.to->isImplicit()) return false;
    const auto& wide = *pair.from;
    const auto& narrow = *pair.to;
    const bool converted = (wide.convert && wide.convert != narrow.convert) || wide.formula || narrow.formula;
    const auto holds = [](const Type& outer, const Type& inner) {
        return outer.kind == inner.kind && fitsIn(inner, outer) && (outer.nullable || !inner.nullable);
    };
    return !converted && wide.name == narrow.name && holds(wide.type, narrow.type) && !holds(narrow.type, wide.type);
}

/// Rolls back a key for which wasOnlyWidened(). No old values were kept, so only the values that need the wider type
/// are converted back, and the rest keep their exact JSON.
void leaveUnlessWide(ValueRule& rule, const PropertyPair& pair) {
    const auto json = exactValue(*pair.from);
    const auto stays = anyOf({isZero(rule.loss), negated(isZero(lossOf(json, pair.from->type)))});
    restoreWhere(rule, *pair.to, stays, json, convert(json, pair.to->type));
}

}  // namespace

ValueRule valueRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff, const Request& request) {
    if (table.subject) return pendingKeyRule(pair, table, diff, request);
    if (pair.recompute == Recompute::No) return carriedRule(pair, table, diff, request);
    return derivedRule(pair, table, diff, request);
}

ValueRule carriedRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                      const Request& request) {
    auto rule = byRules(pair, table, request);
    followKey(rule, pair, diff, request);
    rule.fallback = fallbackOf(request.to.model(), *pair.to);
    copyJsonVerbatim(rule, pair);
    if (const auto kept = findKept(pair.to->name, table, request)) {
        restore(rule, pair, table, *kept);
    } else if (request.undoing && wasOnlyWidened(pair)) {
        leaveUnlessWide(rule, pair);
    }
    return rule;
}

void copyUnchangedBytes(ValueRule& rule, const PropertyPair& pair) {
    const auto* from = pair.from;
    const auto& to = *pair.to;
    if (from == nullptr || !from->column || !to.column || constantOf(rule.stored) != nullptr) return;
    if (from->type.kind != Kind::String || to.type.kind != Kind::String || pair.recompute != Recompute::No) return;
    const auto charset = charsetOf(to.type);
    const bool survives = charset.starts_with("utf") || charset == "ucs2" || charset == "latin1" || charset == "ascii";
    if (survives || charset != charsetOf(from->type)) return;
    rule.stored = ifElse(identical(rule.stored, exactValue(*from)), formula::column(*from->column, bytesType()),
                         formula::operation(Op::Encode, {rule.stored, formula::literal(charset)}));
}

ExprPtr asRestored(const ExprPtr& value, const Property& property) {
    if (property.isImplicit()) return asStoredJson(value);
    return property.type.kind == Kind::Json ? storedJson(value) : value;
}

std::string formulaText(const PropertyPair& pair, const TablePair& table, const Request& request, bool sized) {
    if (table.subject) return "";
    if (pair.recompute != Recompute::No) return print(*pair.to->formula);
    Property to = *pair.to;
    if (!sized && to.type.required() == Type::integer(32)) to.type.bits = 64;
    if (!sized && to.type.max_bytes == formula::small_text) to.type.max_bytes = 0;
    // Treat the target as a column: the test that keeps impossible dates out of _data cannot be printed as a formula.
    to.column = to.name;
    const auto* from = pair.from;
    if (from != nullptr && !pair.converts && from->type.required() == pair.to->type.required()) to.type = pair.to->type;
    if (pair.converts || from == nullptr || !from->isImplicit()) {
        return print(*byRules({from, &to, pair.converts}, table, request).value);
    }
    const auto source = needsTypedRead(*from, to) || from->type.required() == to.type.required()
                            ? formula::dataKey(from->name, from->type.orNull())
                            : exactValue(*from);
    return print(*fit(source, to, fallbackOf(request.to.model(), to)).value);
}

ExprPtr keptJson(const std::string& name, const TablePair& table, const Request& request) {
    const auto kept = findKept(name, table, request);
    return kept ? kept->read(kept->slot.oldColumn(), jsonType()) : nullptr;
}

ExprPtr exactValue(const Property& property) {
    if (!property.column) return formula::dataKey(property.name, jsonType());
    // Read a JSON column as text, since reading it as JSON would normalise it.
    return formula::column(*property.column, property.type.kind == Kind::Json ? textType() : property.type);
}

ExprPtr fillValue(const Property& property, const ExprPtr& fallback) {
    const bool as_text = property.type.kind == Kind::Json;
    return formula::operation(Op::Coalesce, {exactValue(property), as_text ? storedJson(fallback) : fallback});
}

ExprPtr mustKeep(const PropertyPair& pair, const ValueRule& rule, const ExprPtr& converted,
                 const schema::Model& old_model) {
    const auto& from = *pair.from;
    if (from.sql.opaque && !passesThrough(*pair.to, from)) {
        const auto held = anyOf({negated(isNull(exactValue(from))), negated(isNull(converted))});
        return rule.restored ? allOf({negated(rule.restored), held}) : held;
    }
    const auto back = fit(converted, from, fallbackOf(old_model, from));
    auto stored = from.isImplicit() ? asStoredJson(back.value) : back.value;
    if (from.column && from.type.kind == Kind::Json) stored = storedJson(stored);
    auto keep = negated(rule.verbatim ? isZero(rule.loss) : identical(stored, exactValue(from)));
    // If converting back is lossless, every loss already shows as a difference, which is much cheaper to test.
    if (!isLossless(rule.loss) && (rule.custom || !isLossless(back.loss))) {
        keep = anyOf({keep, negated(isZero(rule.loss))});
    }
    return rule.restored ? allOf({negated(rule.restored), keep}) : keep;
}

ExprPtr willKeep(const PropertyPair& pair, const ValueRule& rule, const schema::Model& old_model) {
    const auto& from = *pair.from;
    const auto& to = *pair.to;
    // An explicit SQL type, as on a table made by another tool, may alter the values written to it.
    if (rule.custom || to.type.kind != Kind::Int || !from.sql.type.empty() || !to.sql.type.empty()) return nullptr;
    if (from.type.kind != Kind::Int && from.type.kind != Kind::String) return nullptr;
    auto keep = mustKeep(pair, rule, rule.value, old_model);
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
