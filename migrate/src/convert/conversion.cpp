#include "migrate/src/convert/conversion.hpp"

#include <fmt/format.h>

#include "formula/src/printing/print.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/convert/derived_values.hpp"
#include "migrate/src/convert/earlier_rows.hpp"
#include "migrate/src/convert/following.hpp"
#include "migrate/src/convert/formulas.hpp"
#include "migrate/src/convert/lookups.hpp"
#include "migrate/src/convert/null_results.hpp"
#include "migrate/src/convert/restoring.hpp"
#include "migrate/src/convert/server_rules.hpp"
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
    // A property that comes back has had all its values but NULL kept, so it starts as NULL if it can.
    const bool comes_back = isInverse(pair.up);
    const auto value = !to.type.nullable ? fallbackOf(model, to) : comes_back ? nullptr : schema::defaultOf(model, to);
    auto rule = plainly(value ? value : nullOf(to.type), lossCode(LossKind::None));
    if (to.type.nullable || !to.sql.generated.empty()) return rule;
    if (comes_back) rule.loss = lossCode(LossKind::Filled);
    rule.made_up = !comes_back && !to.default_value && !to.auto_increment && !pair.byServer() && !to.formula;
    return rule;
}

[[noreturn]] void refuseWithoutRule(const std::string& from_type, const std::string& to_type, const Property& to,
                                    const TablePair& table, const Request& request) {
    request.to.model().fail(
        to.span, fmt::format("no rule converts {} to {}, as property {} of table {} needs; say how with @convert(...)",
                             from_type, to_type, excerpt(to.name), excerpt(table.name())));
}

void requireRule(const Type& from, const PropertyPair& pair, const TablePair& table, const Request& request) {
    const auto& to = *pair.to;
    if (isConvertible(from, to.type) || isInverse(pair.up) || to.derivation == schema::Derivation::Computed) return;
    if (followsOldParent(from, pair, table)) return;
    refuseWithoutRule(shortName(from), shortName(to.type), to, table, request);
}

/// The rule for a column type that Remold has no conversion into. Only values that come back may use it: every row that
/// the application has not changed since gets its kept value instead.
ValueRule intoOpaque(const PropertyPair& pair, const TablePair& table, const Request& request) {
    const auto& from = *pair.from;
    const auto& to = *pair.to;
    if (!isInverse(pair.up)) refuseWithoutRule(printType(from), printType(to), to, table, request);
    if (to.sql.type == "float" && from.type.isNumber() && from.column && (to.type.nullable || !from.type.nullable)) {
        const auto exact = formula::convert(sql::storedValue(from), to.type);
        const auto single =
            rawSql({"CAST(GREATEST(LEAST(", ", 3.4028234e38), -3.4028234e38) AS FLOAT)"}, {exact}, exact->type);
        return plainly(single, ifElse(identical(single, exact), lossCode(LossKind::None), lossCode(LossKind::Rounded)));
    }
    const auto fallback = fallbackOf(request.to.model(), to);
    const auto absent = isAbsent(exactValue(from));
    return plainly(to.type.nullable ? ifElse(absent, nullOf(to.type), fallback) : fallback,
                   ifElse(absent, lossCode(to.type.nullable ? LossKind::None : LossKind::Filled),
                          lossCode(LossKind::Unconvertible)));
}

ValueRule byFormula(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff, const Request& request) {
    const auto& to = *pair.to;
    const auto source = withAggregatesRead(convertingFormula(pair, table, diff, request), table, request);
    requireRule(source->type, pair, table, request);
    auto rule = Fitter(request.to.model(), to, pair.up, request).fit(source);
    rule.custom = true;
    if (to.type.kind == Kind::Json) countRoundedNumbers(rule, source, request.dialect);
    countNullResults(rule, source, pair.from);
    return rule;
}

/// A column that is JSON before and after is copied as text, since reading it as JSON would change its spacing.
void copyJsonVerbatim(ValueRule& rule, const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                      const Request& request) {
    const auto is_json_column = [](const Property* property) {
        return property != nullptr && property->column && property->type.kind == Kind::Json && !property->formula;
    };
    const auto* part = std::get_if<source::Part>(&pair.up);
    const bool comes_back = part != nullptr && part->revert == nullptr;
    const auto* from = comes_back ? part->property : pair.from;
    if ((rule.custom && !comes_back) || !is_json_column(from) || !is_json_column(pair.to)) return;
    rule.stored = pair.to->type.nullable ? exactValue(*from) : fillValue(*from, rule.fallback);
    if (comes_back) rule.stored = through(pathToPart(*part, table, diff, request).joins, rule.stored);
    rule.verbatim = true;
}

}  // namespace

ValueRule valueRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff, const Request& request) {
    if (table.subject) return pendingKeyRule(pair, table, diff, request);
    if (pair.recompute != Recompute::No) return derivedRule(pair, table, diff, request);
    auto rule = carriedRule(pair, table, diff, request);
    takeEarlierValue(rule, pair, table, diff, request);
    distrustNewValues(rule, pair, table, diff, request, [&](const Property& input) {
        return carriedRule(table.sourceOf(input.name), table, diff, request).value;
    });
    return rule;
}

ValueRule carriedRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                      const Request& request) {
    auto rule = ownRule(pair, table, diff, request);
    const auto own_value = rule.value;
    followParent(rule, pair, table, diff, request);
    rule.fallback = fallbackOf(request.to.model(), *pair.to);
    copyJsonVerbatim(rule, pair, table, diff, request);
    restore(rule, own_value, pair, table, diff, request);
    return rule;
}

ValueRule ownRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff, const Request& request) {
    const auto& to = *pair.to;
    if (const auto* other = std::get_if<source::OtherLayout>(&pair.up)) return ruleOf(*other);
    if (pair.looksUp()) return lookupRule(pair, table, request);
    if (pair.converts()) return byFormula(pair, table, diff, request);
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
    if (!hasServerRule(from, to, request)) {
        requireRule(from.type, pair, table, request);
        if (to.sql.opaque && !isSpecial(to) && !passesThrough(from, to)) return intoOpaque(pair, table, request);
    }
    const Fitter fitter(request.to.model(), to, pair.up, request);
    if (!from.isStored()) return fitter.fit(schema::TableScope(*table.from_model, *table.from).read(from));
    if (!crossesTimeZone(pair, table, request)) return fitter.fitStored(from);
    auto rule = fitter.fitAcrossZone(formula::column(*from.column, from.type), from);
    rule.custom = true;
    return rule;
}

ValueRule ruleOf(const source::OtherLayout& source) {
    const auto& [request, diff] = source.mapping();
    auto rule = ownRule(source.pair(), source.table(), diff, request);
    rule.fallback = fallbackOf(request.to.model(), *source.pair().to);
    copyJsonVerbatim(rule, source.pair(), source.table(), diff, request);
    preserveBytes(rule, source.pair());
    rule.custom = true;
    return rule;
}

bool isHeldByOtherLayout(const source::OtherLayout& source) {
    const auto& pair = source.pair();
    if (pair.from == nullptr || pair.converts() || !pair.from->column || !pair.to->column) return false;
    const auto& own = *pair.to;
    const auto& other = *pair.from;
    return own.type.kind == other.type.kind && own.sql.type == other.sql.type &&
           own.type.collation == other.type.collation &&
           (own.type.required() == other.type.required() || fitsIn(own.type, other.type)) &&
           (other.type.nullable || !own.type.nullable);
}

std::string formulaText(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                        const Request& request, bool sized) {
    if (const auto* other = std::get_if<source::OtherLayout>(&pair.up))
        return formulaText(other->pair(), other->table(), other->mapping().diff, other->mapping().request, sized);
    // Kept values come before an inverse formula, so that alone would mislead.
    if (table.subject || isInverse(pair.up)) return "";
    if (pair.from != nullptr && !pair.converts() && hasServerRule(*pair.from, *pair.to, request)) return "";
    if (pair.recompute != Recompute::No) return print(*pair.to->formula);
    if (pair.looksUp()) return fmt::format("@lookup({})", schema::print(pair.to->lookup));
    if (table.isDistinct() && pair.from == nullptr && pair.to->auto_increment) return "";
    if (pair.readsOldRow()) {
        const auto own = pair.converts() ? convertingFormula(pair, table, diff, request)->type : pair.from->type;
        if (!isConvertible(own, pair.to->type) && followsOldParent(own, pair, table)) return "";
    }
    Property to = *pair.to;
    if (!sized && to.type.required() == Type::integer(32)) to.type.bits = 64;
    if (!sized && to.type.kind == Kind::String && to.type.max_bytes == formula::small_text) to.type.max_bytes = 0;
    // Treat the target as a column: the test that keeps impossible dates out of _data cannot be printed as a formula.
    to.column = to.name;
    const auto* from = pair.from;
    if (from != nullptr && !pair.converts() && from->type.required() == pair.to->type.required())
        to.type = pair.to->type;
    if (!pair.converts() && from != nullptr && from->isImplicit())
        return print(*Fitter(request.to.model(), to, pair.up, request).fitKeyPlainly(*from).value);
    // The test of what a time or a uuid looks like would fill a page.
    if (isSpecial(to)) return "";
    auto shown = pair;
    shown.to = &to;
    return print(*ownRule(shown, table, diff, request).value);
}

}  // namespace remold::migration
