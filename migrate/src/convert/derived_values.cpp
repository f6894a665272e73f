#include "migrate/src/convert/derived_values.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/binding/functions.hpp"
#include "migrate/src/convert/prediction.hpp"
#include "migrate/src/convert/restoring.hpp"
#include "migrate/src/convert/special_types.hpp"
#include "migrate/src/table/row_key.hpp"
#include "query/src/computed/derivations.hpp"

namespace remold::migration {
namespace {

using formula::LossKind;
using schema::Derivation;
using schema::Property;

/// Whether the value can be worked out from the old key alone, and so for a deleted row too.
bool needsOnlyKey(const ExprPtr& value, const schema::Table& notifications) {
    const auto is_there = [&](const std::string& column) {
        return std::ranges::count(notifications.properties, std::optional(column), &schema::Property::column) > 0;
    };
    return !formula::isVolatile(value) && std::ranges::all_of(formula::fieldsOf(value), [&](const auto& field) {
        if (field.path.empty()) return is_there(field.column);
        return std::ranges::all_of(field.path.front().on, [&](const auto& on) { return is_there(on.first); });
    });
}

ExprPtr holdsValue(const Property& property) {
    const auto value = exactValue(property);
    return negated(property.type.kind == formula::Kind::Json ? isNull(value) : isAbsent(value));
}

/// The formula replaces values that the application wrote. That counts as a loss unless it gives the same value.
void replaceWritten(ValueRule& rule, const Property& from, const ValueRule& carried) {
    const auto same = allOf({isZero(carried.loss), identical(carried.value, rule.value)});
    rule.loss = lossWhere(allOf({wasWritten(&from), holdsValue(from), negated(same)}), lossCode(LossKind::Dropped));
}

/// Rows in which `carries` is true get their converted old value instead of the formula's.
void carryWritten(ValueRule& rule, const Property& to, const ExprPtr& carries, const ValueRule& carried) {
    const auto computed = rule.value;
    rule.value = ifElse(carries, carried.value, computed);
    rule.stored = carried.restored ? ifElse(carries, carried.stored, asRestored(computed, to)) : rule.value;
    rule.loss = lossWhere(carries, carried.loss);
}

/// What the property's column makes of a value of its type.
ExprPtr asHeld(const ExprPtr& value, const Property& property, const Request& request) {
    if (isSpecial(property)) return specialValue(value, property, request.dialect).value;
    return property.sql.type.starts_with("char") ? formula::call("RTRIM", {value}) : value;
}

}  // namespace

bool derives(const Property* property, Derivation derivation) {
    return property != nullptr && property->derivation == derivation;
}

std::string markName(const Property& property) {
    return fmt::format("{}.{}", schema::overrides_column, property.name);
}

ExprPtr wasWritten(const Property* from) {
    if (derives(from, Derivation::Overridable)) return sql::isOverridden(from->name);
    return derives(from, Derivation::None) ? holdsValue(*from) : nullptr;
}

ExprPtr lossWhere(const ExprPtr& condition, const ExprPtr& loss) {
    return isLossless(loss) ? loss : ifElse(condition, loss, lossCode(LossKind::None));
}

ValueRule derivedRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                      const Request& request) {
    const auto& model = request.to.model();
    const auto& to = *pair.to;
    const auto computed =
        sql::fitToStore(predict(schema::formulaOf(model, *table.to, to), pair.recompute, table, diff, request), to);
    ValueRule rule{.value = computed, .stored = computed, .loss = lossCode(LossKind::None), .custom = true};
    auto written = wasWritten(pair.from);
    if (derives(&to, Derivation::Computed)) {
        if (written) replaceWritten(rule, *pair.from, carriedRule({pair.from, &to}, table, diff, request));
        return rule;
    }

    const auto kept = keptOverride(to, table, request);
    if (!written && !kept && !pair.converts()) return rule;
    const auto carried = carriedRule(pair, table, diff, request);
    std::vector<ExprPtr> carries;
    std::vector<ExprPtr> overridden;
    if (derives(pair.from, Derivation::Overridable)) {
        carries = overridden = {written};
    } else if (written || pair.converts()) {
        if (pair.converts()) written = negated(isNull(carried.value));
        carries = {written};
        overridden = {
            allOf({written, negated(identical(asHeld(carried.value, to, request), asHeld(computed, to, request)))})};
    }
    if (kept) {
        carries.push_back(kept);
        overridden.push_back(kept);
    }
    carryWritten(rule, to, anyOf(carries), carried);
    rule.overridden = anyOf(overridden);
    return rule;
}

ExprPtr keptOverride(const Property& property, const TablePair& table, const Request& request) {
    const auto mark = keptJson(markName(property), table, request);
    return mark ? negated(isNull(mark)) : nullptr;
}

ValueRule pendingKeyRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                         const Request& request) {
    const auto& subject = diff.tables[*table.subject];
    if (pair.to->auto_increment || table.isRevived()) return carriedRule(pair, table, diff, request);
    auto rule = valueRule(subject.sourceOf(pair.to->name), subject, diff, request);
    if (!needsOnlyKey(rule.value, *table.from)) {
        formula::Join join{subject.physical};
        for (const auto& part : rowKey(*subject.from)) join.on.emplace_back(part.column, part.column);
        const auto gone = isNull(formula::column(join.on.front().first, rowKey(*subject.from).front().type, {join}));
        rule.value = ifElse(gone, rule.fallback, through(join, rule.value));
        rule.custom = true;
    }
    rule.stored = rule.value;
    rule.loss = lossCode(formula::LossKind::None);
    return rule;
}

}  // namespace remold::migration
