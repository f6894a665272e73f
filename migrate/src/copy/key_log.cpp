#include "migrate/src/copy/key_log.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/convert/side_tables.hpp"
#include "migrate/src/copy/shadow_table.hpp"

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

/// Beside writers, a part is filled again only when its own row changes, so no other row may decide on it.
bool isDroppedByOtherRows(const TablePlan& table, const Request& request) {
    const auto* origin = std::get_if<table_kind::Origin>(&table.pair->kind);
    if (origin == nullptr || !table.filter) return false;
    return std::ranges::any_of(formula::fieldsOf(table.filter), [&](const formula::Field& field) {
        return !field.path.empty() &&
               isHelperOf(field.path.front().table, HelperRole::Side, request.run, origin->source);
    });
}

}  // namespace

std::optional<std::string> whyNotLogged(const TablePlan& table, const Request& request) {
    if (isDroppedByOtherRows(table, request)) return "it is a part of rows that are dropped by what other rows hold";
    if (!table.pair->removal().deduplicated.empty()) return "@keep_first compares each row with all the others";
    if (table.returning) return "its dropped rows come back";
    if (table.pair->isDistinct() && table.pair->from_model->at(table.physical()).key.empty())
        return "the table that it is filled from has no primary key";
    const auto unproven = std::ranges::find_if(table.links, [](const Link& link) { return link.key && !link.proven; });
    if (unproven != table.links.end())
        return fmt::format("nothing else would hold writes to its new or changed references to {}",
                           formula::excerpt(unproven->key->target));
    return whyNotCopiedOnline(table, request);
}

std::vector<DerivedTable> lastDerivedTablesOf(const TablePlan& table, const Request& request) {
    std::vector derived_tables = {
        derivedBy("convert", loggedCopy(table, request), Refresh::Way::Replace, request.dialect)};
    const auto breaks_rule = breaksRule(table, request);
    if (!breaks_rule) return derived_tables;

    auto [layout, copy] = tableBeside(violatingRowsTable(table), table.source(), table.sourceKey(), table.from);
    copy.filter = breaks_rule;
    auto& derived = derived_tables.emplace_back(derivedBy("suspects", copy, Refresh::Way::Replace, request.dialect));
    derived.layout = layout;
    derived.comparable.reset();
    // A rule can ask whether a parent row stays.
    std::ranges::copy_if(
        formula::fieldsOf(breaks_rule), std::back_inserter(derived.watched),
        [](const formula::Field& field) { return !field.path.empty() && !isHelperTable(field.path.front().table); });
    return derived_tables;
}

FollowerPlan planFollower(const KeyLog& /*follower*/, const CopyInputs& inputs) {
    const auto& table = inputs.table;
    const auto& request = inputs.request;
    FollowerPlan plan{{.copy = loggedCopy(table, request)}};
    if (!needsIndexesAtOnce(table, request)) plan.index_stages = {Stage::Tighten, Stage::Tighten};
    if (!breaksRule(table, request)) return plan;
    for (auto& validation : cutOverValidations(table, request))
        plan.part.cut_over.violating_rows.push_back({violatingRowsTable(table), std::move(validation)});
    return plan;
}

}  // namespace remold::migration
