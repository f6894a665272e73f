#include "migrate/src/derived_values.hpp"

#include <fmt/format.h>

#include "migrate/src/prediction.hpp"
#include "query/src/derivations.hpp"

namespace remold::migration {
namespace {

using formula::LossKind;
using schema::Derivation;
using schema::Property;

bool derives(const Property* property, Derivation derivation) {
    return property != nullptr && property->derivation == derivation;
}

/// The name under which the marks of a property's overrides are kept.
std::string markName(const Property& property) {
    return fmt::format("{}.{}", schema::overrides_column, property.name);
}

ExprPtr holdsValue(const Property& property) {
    const auto value = exactValue(property);
    return negated(property.type.kind == formula::Kind::Json ? isNull(value) : isAbsent(value));
}

/// That the old value is one that someone wrote; nullptr if none can be.
ExprPtr wasWritten(const Property* from) {
    if (derives(from, Derivation::Overridable)) return sql::isOverridden(from->name);
    return derives(from, Derivation::None) ? holdsValue(*from) : nullptr;
}

ExprPtr lossWhere(const ExprPtr& condition, const ExprPtr& loss) {
    return isLossless(loss) ? loss : ifElse(condition, loss, lossCode(LossKind::None));
}

/// Written values give way to the formula, which is a loss unless it gives the same.
void replaceWritten(ValueRule& rule, const Property& from, const ValueRule& carried) {
    const auto same = allOf({isZero(carried.loss), identical(carried.value, rule.value)});
    rule.loss = lossWhere(allOf({wasWritten(&from), holdsValue(from), negated(same)}), lossCode(LossKind::Dropped));
}

/// Rows in which `carries` holds get their value by the ordinary rules.
void carryWritten(ValueRule& rule, const Property& to, const ExprPtr& carries, const ValueRule& carried) {
    const auto computed = rule.value;
    rule.value = ifElse(carries, carried.value, computed);
    rule.stored = carried.restored ? ifElse(carries, carried.stored, asRestored(computed, to)) : rule.value;
    rule.loss = lossWhere(carries, carried.loss);
}

}  // namespace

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
    if (!written && !kept && !pair.converts) return rule;
    const auto carried = carriedRule(pair, table, diff, request);
    std::vector<ExprPtr> carries;
    std::vector<ExprPtr> overridden;
    if (derives(pair.from, Derivation::Overridable)) {
        carries = overridden = {written};
    } else if (written || pair.converts) {
        if (pair.converts) written = negated(isNull(carried.value));
        carries = {written};
        overridden = {allOf({written, negated(identical(carried.value, computed))})};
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

std::map<std::string, ExprPtr> overrideEdits(TablePlan& plan) {
    std::map<std::string, ExprPtr> edits;
    const auto no_mark = nullOf(formula::Type::of(formula::Kind::Bool));
    const auto marks_stay = [](const PropertyPair& pair) {
        return derives(pair.from, Derivation::Overridable) && derives(pair.to, Derivation::Overridable) &&
               pair.from->name == pair.to->name;
    };
    for (const auto& pair : plan.pair->properties) {
        if (!derives(pair.from, Derivation::Overridable) || marks_stay(pair)) continue;
        edits[pair.from->name] = no_mark;
        if (derives(pair.to, Derivation::Overridable)) continue;
        const auto mark =
            fieldExpr({.column = std::string(schema::overrides_column), .key = pair.from->name}, jsonType());
        keep(plan, markName(*pair.from), mark, lossCode(LossKind::None), wasWritten(pair.from), std::nullopt);
    }
    for (const auto& move : plan.moves) {
        if (!derives(move.pair.to, Derivation::Overridable) || marks_stay(move.pair)) continue;
        const auto overridden =
            derives(move.pair.from, Derivation::Overridable) ? wasWritten(move.pair.from) : move.rule.overridden;
        if (overridden) edits[move.pair.to->name] = ifElse(overridden, formula::literal(true), no_mark);
    }
    return edits;
}

void keepReplaced(TablePlan& plan, const Move& move) {
    const auto& from = *move.pair.from;
    if (derives(&from, Derivation::Computed)) return;
    auto condition = mustKeep(move.pair, move.rule, move.staged, *plan.pair->from_model);
    if (derives(&from, Derivation::Overridable)) {
        // An override that equals the formula today need not on the day of a rollback.
        condition =
            derives(move.pair.to, Derivation::Computed) ? wasWritten(&from) : allOf({wasWritten(&from), condition});
    }
    keep(plan, from.name, exactValue(from), move.rule.loss, condition, move);
}

void keepUnstored(TablePlan& plan, const PropertyPair& pair) {
    const auto& from = *pair.from;
    if (derives(&from, Derivation::Computed)) return;
    keepDropped(plan, from.name, exactValue(from), from.type.kind == formula::Kind::Json);
    // NULLs are kept too where a rollback would otherwise put a formula's value in their place.
    auto& keeping = plan.keepings.back();
    if (derives(&from, Derivation::Overridable)) {
        keeping.condition = wasWritten(&from);
        keeping.loss = lossWhere(keeping.condition, keeping.loss);
    } else if (pair.to != nullptr) {
        keeping.condition = formula::literal(true);
    }
}

}  // namespace remold::migration
