#include "migrate/src/strategy/logged_copy.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/convert/side_tables.hpp"
#include "migrate/src/steps/validation_sql.hpp"
#include "migrate/src/strategy/shadow_table.hpp"
#include "migrate/src/strategy/table_copy.hpp"

namespace remold::migration {
namespace {

std::string violatingRowsTable(const TablePlan& table) {
    return table.helper(HelperRole::ViolatingRows);
}

/// True in the rows that would have the run refused; nullptr if none can. The copy's indexes see to unique values.
ExprPtr breaksRule(const TablePlan& table, const Request& request) {
    const auto& validation = table.checks.validation;
    std::vector<ExprPtr> signs;
    for (const auto& rule : validation.rules) signs.push_back(isTrue(negated(rule.condition)));
    for (const auto& loss : validation.losses) signs.push_back(negated(isZero(loss.kind)));
    const auto breaks = signs.empty() ? nullptr : anyOf(std::move(signs));
    if (!table.filter) return breaks;
    const bool may_not_go = request.strict && !table.checks.dropped.empty();
    return breaks || may_not_go
               ? ifElse(table.filter, breaks ? breaks : formula::literal(false), formula::literal(may_not_go))
               : nullptr;
}

/// Leaves out a row that has come since the helper tables that it reads were filled. Its key is in the log.
void requireInputs(RowCopy& copy) {
    std::vector<formula::Join> inputs;
    for (const auto& column : copy.columns) {
        for (const auto& field : column.value ? formula::fieldsOf(column.value) : std::vector<formula::Field>()) {
            const bool is_filled =
                !field.path.empty() && helperContents(field.path.front().table) == HelperContents::Filled;
            const bool by_key = is_filled && field.path.front().on.front().first == copy.key.front().column;
            if (by_key && std::ranges::count(inputs, field.path.front()) == 0) inputs.push_back(field.path.front());
        }
    }
    for (const auto& join : inputs) {
        const auto is_there = negated(findsNoRow(join));
        copy.filter = copy.filter ? allOf({copy.filter, is_there}) : is_there;
    }
}

RowCopy loggedCopy(const TablePlan& table, const Request& request) {
    auto copy = shadowCopy(table, request);
    requireInputs(copy);
    return copy;
}

}  // namespace

std::optional<std::string> whyNotLogged(const TablePlan& table, const Request& request) {
    if (!table.pair->deduplicated.empty()) return "@keep_first compares each row with all the others";
    if (!table.returning.empty()) return "its dropped rows come back";
    if (table.pair->isDistinct() && table.pair->from_model->at(table.physical()).key.empty())
        return "the table that it is filled from has no primary key";
    const auto unproven = std::ranges::find_if(table.links, [](const Link& link) { return link.key && !link.proven; });
    if (unproven != table.links.end())
        return fmt::format("nothing else would hold writes to its new or changed references to {}",
                           formula::excerpt(unproven->key->target));
    return whyNotCopiedOnline(table, request);
}

std::vector<Fill> lastFillsOf(const TablePlan& table, const Request& request) {
    std::vector fills = {fillBy("convert", loggedCopy(table, request), Refresh::Way::Replace, request.dialect)};
    const auto breaks_rule = breaksRule(table, request);
    if (!breaks_rule) return fills;

    auto [layout, copy] = tableBeside(violatingRowsTable(table), table.source(), table.sourceKey(), table.from);
    copy.filter = breaks_rule;
    auto& fill = fills.emplace_back(fillBy("suspects", copy, Refresh::Way::Replace, request.dialect));
    fill.layout = layout;
    fill.comparable.reset();
    // A rule can ask whether a parent row stays.
    std::ranges::copy_if(
        formula::fieldsOf(breaks_rule), std::back_inserter(fill.watched),
        [](const formula::Field& field) { return !field.path.empty() && !isHelperTable(field.path.front().table); });
    return fills;
}

void addSteps(const LoggedCopy& /*strategy*/, const TablePlan& table, const TablePlans& /*tables*/,
              const Request& request, Plan& plan) {
    const auto copy = loggedCopy(table, request);
    const auto needs_own_index = [&](const Column& column) {
        return column.auto_increment && (table.to.key.empty() || column.name != table.to.key.front());
    };
    const bool at_once = request.facts.short_statements || request.facts.fallback_tables.contains(table.to.name) ||
                         std::ranges::any_of(table.to.columns, needs_own_index);
    auto first = passengerIndexes(table, request);
    Clauses later;
    for (const auto& index : table.to.indexes) {
        if (at_once || !index.kind.empty()) {
            first.push_back(index);
        } else {
            later.emplace_back(clause::AddIndex{index});
        }
    }
    addShadow(table, copy, first, request, plan);
    if (!later.empty())
        plan.steps.push_back(table.step("index", Stage::Tighten, "building the indexes of",
                                        Ddl::alter(copy.target, later, Algorithm::Online)));
    plan.steps.push_back(table.step("analyze", Stage::Validate, "updating the statistics of", Analyze{copy.target}));

    for (auto validation : {table.checks.validation, request.strict ? table.checks.dropped : Validation()}) {
        validation.physical = table.source();
        if (!validation.empty() && breaksRule(table, request))
            plan.cut_over.violating_rows.push_back({violatingRowsTable(table), validation});
    }
    if (request.offline) copy.isEqualSql(request.dialect, {}, {}, &plan.cut_over.locks);
    addReplacement(table, {.copy = copy}, request, plan);
    dropPassengers(table, request, plan);
}

}  // namespace remold::migration
