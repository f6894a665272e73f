#include "migrate/src/planner/checks.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/types/typing.hpp"
#include "migrate/src/convert/derived_values.hpp"
#include "migrate/src/convert/lookups.hpp"
#include "migrate/src/convert/prediction.hpp"
#include "migrate/src/convert/row_filter.hpp"
#include "migrate/src/convert/way_back.hpp"
#include "migrate/src/planner/rules.hpp"
#include "migrate/src/planner/warnings.hpp"
#include "migrate/src/strategy/dropped_rows.hpp"
#include "migrate/src/strategy/kept_slots.hpp"
#include "migrate/src/strategy/numbered_rows.hpp"
#include "schema/src/scope.hpp"

namespace remold::migration {
namespace {

Validation tallyOf(const TablePlan& table) {
    Validation tally{.table = table.pair->name(), .physical = table.keptTable(), .key = primaryKey(*table.pair->to)};
    for (std::size_t i = 0; i < tally.key.size(); ++i) tally.key[i].column = KeptTable::keyColumn(i);
    for (const auto& keeping : table.keepings) {
        if (isLossless(keeping.loss)) continue;
        const auto& slot = keeping.slot;
        const auto kind = formula::column(slot.lossColumn(), formula::Type::integer(8).orNull());
        tally.losses.push_back(
            {slot.property(),
             formula::operation(formula::Op::Coalesce, {kind, lossCode(formula::LossKind::None)}),
             {formula::column(slot.oldColumn(), keeping.old_value->type.orNull()),
              keeping.planned
                  ? formula::column(slot.newColumn(), table.properties[*keeping.planned].pair.to->type.orNull())
                  : nullptr}});
    }
    return tally;
}

/// Tries each @revert on the new values, to see whether it gives the old ones.
void addRevertTests(const TablePlan& table, const SchemaDiff& diff, const Request& request, Validation& preview) {
    for (const auto& pair : table.pair->properties) {
        const auto back = isOneOf<source::Revert>(pair.down) ? wayBack(pair, *table.pair, diff, request) : std::nullopt;
        if (!back) continue;
        const auto value =
            fitBack(table.translate(back->formula->value, &PropertyPlan::predicted), pair, *table.pair, request);
        const auto old = schema::TableScope(*table.pair->from_model, *table.pair->from).read(*pair.from);
        preview.rules.push_back(
            {{.table = preview.table, .property = pair.from->name, .rule = std::string(revert_rule)},
             identical(value, old),
             {},
             {old, value}});
    }
}

/// Each row has such a loss, so that only the rows have to be counted.
Validation madeUpValues(const TablePlan& table) {
    Validation count{.table = table.pair->name(), .physical = table.to.name, .key = primaryKey(*table.pair->to)};
    for (const auto& planned : table.properties) {
        if (planned.rule.made_up)
            count.losses.push_back(
                {planned.pair.to->name, lossCode(formula::LossKind::Filled), {nullptr, planned.rule.value}});
    }
    return count;
}

}  // namespace

Checks planChecks(const TablePlan& table, const SchemaDiff& diff, const Request& request) {
    Checks checks{.preview = rulesOn(&PropertyPlan::predicted, table, diff, request),
                  .validation = rulesOn(&PropertyPlan::settled, table, diff, request),
                  .tally = tallyOf(table),
                  .made_up = madeUpValues(table)};
    for (const auto& rule : checks.validation.rules) {
        // A foreign key guards a reference, and no write changes the outcome of a rule on constants.
        if (rule.parent || formula::fieldsOf(rule.condition).empty()) continue;
        checks.guards.push_back({rule.condition, fmt::format("a migration under way requires of {}: {}",
                                                             rule.violation.property, rule.violation.detail)});
    }
    for (const auto& column : table.carried_key) {
        const auto* planned = table.ofColumn(column);
        if (planned == nullptr || isLossless(planned->rule.loss)) continue;
        checks.guards.push_back(
            {isZero(planned->rule.loss), "a migration under way requires a value that fits the new type of " + column});
    }

    for (const auto& keeping : table.keepings) {
        if (isLossless(keeping.loss)) continue;
        const auto* planned = keeping.planned ? &table.properties[*keeping.planned] : nullptr;
        const auto& property = keeping.slot.property();
        checks.preview.losses.push_back(
            {property, keeping.loss, {keeping.old_value, planned != nullptr ? planned->predicted : nullptr}});
        if (!request.strict || (planned == nullptr && request.facts.alteration.allows_drops)) continue;
        const auto& loss = planned != nullptr ? planned->settled_loss : keeping.loss;
        checks.validation.losses.push_back(
            {property, loss, {keeping.old_value, planned != nullptr ? planned->settled : nullptr}});
        checks.guards.push_back({isZero(loss), "a strict migration would lose this value of " + property});
    }
    std::ranges::copy(checks.made_up.losses, std::back_inserter(checks.preview.losses));
    addRevertTests(table, diff, request, checks.preview);
    std::ranges::move(warningTests(table, request), std::back_inserter(checks.preview.rules));
    for (const auto& planned : table.properties) {
        if (const auto merged = isMerged(planned.pair, table, diff, request))
            checks.preview.losses.push_back({planned.pair.to->name,
                                             lossWhere(merged, lossCode(formula::LossKind::Merged)),
                                             {nullptr, planned.predicted}});
    }
    if (table.isNew()) checks.tally = checks.made_up = {};
    if (table.filter && !table.isNew()) {
        checks.dropped = droppedRows(*table.pair->from, rowsOf(table));
        checks.dropped.table = table.to.name;
        checks.dropped.losses.front().kind =
            ifElse(table.filter, lossCode(formula::LossKind::None), lossCode(formula::LossKind::Dropped));
    }
    trimToOldRows(checks.preview);
    return checks;
}

std::vector<Risk> risksOf(const TablePlan& table, const Request& request) {
    std::vector<Risk> risks;
    const auto add = [&](const std::string& property, const ExprPtr& loss) {
        const auto kind = firstPossibleLoss(loss);
        if (kind != formula::LossKind::None) risks.push_back({table.pair->name(), property, lossName(kind)});
    };
    for (const auto& keeping : table.keepings) {
        const auto* pair = keeping.planned ? &table.properties[*keeping.planned].pair : nullptr;
        if (pair != nullptr && pair->from != nullptr && !pair->converts() && pair->recompute == Recompute::No) {
            const bool is_given =
                table.filter && pair->from->column && columnsTested(table.filter) == std::set{*pair->from->column};
            const auto declared =
                formula::column(pair->from->name, is_given ? pair->from->type.required() : pair->from->type);
            add(pair->to->name, Fitter(request.to.model(), *pair->to, pair->up, request).fit(declared).loss);
        } else if (pair != nullptr || table.pair->from->find(keeping.slot.old_property) != nullptr) {
            add(keeping.slot.property(), keeping.loss);
        }
    }
    for (const auto* validation : {&table.checks.made_up, &table.checks.dropped}) {
        for (const auto& test : validation->losses) add(test.property, test.kind);
    }
    return risks;
}

Validation unreferencedRows(const TablePair& table, const SchemaDiff& diff, const Request& request) {
    auto validation = droppedRows(*table.from, table.physical);
    validation.is_final = true;
    auto& kind = validation.losses.front().kind;
    for (const auto& other : diff.tables) {
        for (const auto& pair : other.properties) {
            if (const auto* part = std::get_if<source::Part>(&pair.up); part != nullptr && part->table == table.from) {
                const auto path = pathToPart(*part, other, diff, request);
                formula::Join to_rest{path.side ? path.side->name() : other.physical};
                for (const auto& [rest, own] : path.joins.back().on) to_rest.on.emplace_back(own, rest);
                kind = ifElse(findsNoRow(to_rest), kind, lossCode(formula::LossKind::None));
                return validation;
            }
            const auto* found = std::get_if<source::LookedUp>(&pair.up);
            if (found == nullptr || found->table != table.from) continue;
            const auto& column = *found->reference->column;
            const auto referrer =
                formula::column(column, bytesType(), {{other.physical, {{validation.key.front().column, column}}}});
            const auto is_referred_to = formula::makeNode(formula::Related{}, formula::Type::of(formula::Kind::Bool),
                                                          {referrer, formula::literal(true)});
            kind = ifElse(is_referred_to, lossCode(formula::LossKind::None), kind);
        }
    }
    return validation;
}

Validation droppedRows(const schema::Table& table, const std::string& physical) {
    return {.table = table.name,
            .physical = physical,
            .key = primaryKey(table),
            .losses = {{.kind = lossCode(formula::LossKind::Dropped), .whole_row = wholeRow(table)}}};
}

}  // namespace remold::migration
