#include "migrate/src/planner/checks.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/printing/print.hpp"
#include "migrate/src/convert/prediction.hpp"
#include "migrate/src/convert/way_back.hpp"
#include "migrate/src/strategy/indexes.hpp"
#include "schema/src/scope.hpp"

namespace remold::migration {
namespace {

using View = ExprPtr Move::*;

class RulePlanner {
public:
    RulePlanner(const TablePlan& table, View view)
        : validation{.table = table.pair->name(), .physical = table.physical(), .key = primaryKey(*table.pair->from)},
          table_(table),
          view_(view) {}

    void addRowRules(const Request& request) {
        const bool late = request.dialect.hasUnsignedTimestamps();
        const auto enforced = schema::rulesOf(*table_.pair->from_model, *table_.pair->from, late);
        for (const auto& rule : schema::rulesOf(request.to.model(), *table_.pair->to, late)) {
            const auto predicted = table_.translate(rule.condition, &Move::predicted);
            const auto same = [&](const schema::Rule& old) { return sameTree(*old.condition, *predicted); };
            if (std::ranges::any_of(enforced, same) || onlyAllowsMore(rule)) continue;
            const auto advice = "correct those rows, convert them with @convert(...), or loosen the rule";
            add({violation(rule.property, rule.name, rule.text, advice),
                 table_.translate(rule.condition, view_),
                 {},
                 shown(table_.move(rule.property))});
        }
    }

    void addReference(const Link& link) {
        const auto& key = *link.key;
        ParentKeys parent{.table = link.parent_pair != nullptr ? link.parent_pair->physical : key.target};
        std::vector<ExprPtr> nulls;
        std::vector<std::string> names;
        for (const auto& column : key.columns) {
            const auto& move = moveOf(column);
            if (isAlwaysNull(move)) return;
            const auto target = formula::column(key.target_columns[names.size()], move.pair.to->type);
            parent.values.push_back(move.*view_);
            parent.keys.push_back(link.parent != nullptr ? link.parent->translate(target, view_) : target);
            nulls.push_back(isNull(move.*view_));
            names.push_back(move.pair.to->name);
        }
        const auto& first = moveOf(key.columns.front());
        RuleTest test{
            violation(fmt::to_string(fmt::join(names, ", ")), "reference",
                      first.pair.to->reference ? printType(*first.pair.to) : "the foreign key to " + key.target,
                      "add the rows that they refer to, or give them NULL or another key with @convert(...)"),
            nullptr, std::move(parent), shown(first)};
        if (link.parentIsNew()) {
            test.condition = anyOf(nulls);
            test.parent.reset();
        }
        add(std::move(test));
    }

    void addUnique(const std::vector<IndexPart>& parts, std::string_view attribute) {
        UniqueTest test{.parts = parts};
        std::vector<std::string> names;
        for (const auto& part : parts) {
            const auto& move = moveOf(part.column);
            // Only the server knows the new values of a generated column. It checks them as it builds the index.
            if (isAlwaysNull(move) || isRegenerated(move)) return;
            if (!test.shown.new_value || move.way != Way::Stays) test.shown = shown(move);
            test.values.push_back(move.*view_);
            test.collations.push_back(table_.to.at(part.column).collation);
            names.push_back(move.pair.to->name);
        }
        const auto list = fmt::to_string(fmt::join(names, ", "));
        test.violation = violation(
            list, "unique", fmt::format("{}({})", attribute, list),
            "make those values differ, in the rows or with @convert(...); the collation decides which texts are equal");
        validation.uniques.push_back(std::move(test));
    }

    Validation validation;

private:
    bool isRegenerated(const Move& move) const {
        const auto& to = *move.pair.to;
        if (to.sql.generated.empty()) return false;
        const auto is_read = [&](const NewValue& each) { return mentionsAny(to.sql.generated, {each.column.name}); };
        const auto* from = move.pair.from;
        return from == nullptr || from->sql.generated != to.sql.generated || from->type != to.type ||
               std::ranges::any_of(table_.converted, is_read);
    }

    static bool isAlwaysNull(const Move& move) {
        const auto* constant = constantOf(move.predicted);
        return constant != nullptr && constant->isNull();
    }

    /// Whether the rule is a list of allowed values that has only grown, on a property whose values do not change.
    bool onlyAllowsMore(const schema::Rule& rule) const {
        const auto& move = table_.move(rule.property);
        if (rule.name != "select" || move.way != Way::Stays || move.pair.from->choices.empty()) return false;
        return std::ranges::all_of(move.pair.from->choices, [&](const Value& choice) {
            return std::ranges::count(move.pair.to->choices, choice) > 0;
        });
    }

    void add(RuleTest test) { validation.rules.push_back(std::move(test)); }

    Violation violation(std::string property, std::string rule, std::string detail, std::string advice) const {
        return {.table = validation.table,
                .property = std::move(property),
                .rule = std::move(rule),
                .detail = std::move(detail),
                .advice = std::move(advice)};
    }

    const Move& moveOf(const std::string& column) const { return *table_.moveOf(column); }

    Shown shown(const Move& move) const {
        const auto* from = move.pair.from;
        return {from != nullptr && from->isStored() ? exactValue(*from) : nullptr, move.*view_};
    }

    const TablePlan& table_;
    View view_;
};

Validation rulesOn(View view, const TablePlan& table, const Request& request) {
    RulePlanner planner(table, view);
    planner.addRowRules(request);
    for (const auto& link : table.links) {
        if (link.key && !link.proven) planner.addReference(link);
    }
    if (!table.pair->to->key.empty() && table.carried_key != table.to.key) {
        std::vector<IndexPart> parts;
        parts.reserve(table.to.key.size());
        for (const auto& column : table.to.key) parts.push_back({column});
        planner.addUnique(parts, "@key");
    }
    for (const auto& index : planIndexes(table).moves) {
        if (!index.exists && index.final.unique) planner.addUnique(index.final.parts, "@unique");
    }
    return std::move(planner.validation);
}

/// Removes the tests that read shadow columns, which do not exist during a preview. Only the run performs them.
void trimToOldRows(Validation& preview) {
    std::erase_if(preview.losses,
                  [](const LossTest& test) { return readsStaged(test.kind) || readsStaged(test.shown.new_value); });
    std::erase_if(preview.rules, [](const RuleTest& test) {
        const bool by_parent = test.parent && (std::ranges::any_of(test.parent->keys, readsStaged) ||
                                               std::ranges::any_of(test.parent->values, readsStaged));
        return by_parent || readsStaged(test.condition) || readsStaged(test.shown.new_value);
    });
    std::erase_if(preview.uniques,
                  [](const UniqueTest& test) { return std::ranges::any_of(test.values, readsStaged); });
}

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
              keeping.move ? formula::column(slot.newColumn(), table.moves[*keeping.move].pair.to->type.orNull())
                           : nullptr}});
    }
    return tally;
}

/// Tries each @revert on the new values, to see whether it gives the old ones.
void addRevertTests(const TablePlan& table, const Request& request, Validation& preview) {
    for (const auto& pair : table.pair->properties) {
        const auto back =
            pair.revert != nullptr && !request.undoing() ? wayBack(pair, *table.pair, request) : std::nullopt;
        if (!back) continue;
        const auto value = fitBack(table.translate(back->formula, &Move::predicted), pair, *table.pair, request);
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
    for (const auto& move : table.moves) {
        if (move.rule.made_up)
            count.losses.push_back(
                {move.pair.to->name, lossCode(formula::LossKind::Filled), {nullptr, move.rule.value}});
    }
    return count;
}

}  // namespace

Checks planChecks(const TablePlan& table, const Request& request) {
    Checks checks{.preview = rulesOn(&Move::predicted, table, request),
                  .validation = rulesOn(&Move::settled, table, request),
                  .tally = tallyOf(table),
                  .made_up = madeUpValues(table)};
    for (const auto& rule : checks.validation.rules) {
        // A foreign key guards a reference, and no write changes the outcome of a rule on constants.
        if (rule.parent || formula::fieldsOf(rule.condition).empty()) continue;
        checks.guards.push_back({rule.condition, fmt::format("a migration under way requires of {}: {}",
                                                             rule.violation.property, rule.violation.detail)});
    }
    for (const auto& column : table.carried_key) {
        const auto* move = table.moveOf(column);
        if (move == nullptr || isLossless(move->rule.loss)) continue;
        checks.guards.push_back(
            {isZero(move->rule.loss), "a migration under way requires a value that fits the new type of " + column});
    }

    for (const auto& keeping : table.keepings) {
        if (isLossless(keeping.loss)) continue;
        const auto* move = keeping.move ? &table.moves[*keeping.move] : nullptr;
        const auto& property = keeping.slot.property();
        checks.preview.losses.push_back(
            {property, keeping.loss, {keeping.old_value, move != nullptr ? move->predicted : nullptr}});
        if (!request.strict) continue;
        const auto& loss = move != nullptr ? move->settled_loss : keeping.loss;
        checks.validation.losses.push_back(
            {property, loss, {keeping.old_value, move != nullptr ? move->settled : nullptr}});
        checks.guards.push_back({isZero(loss), "a strict migration would lose this value of " + property});
    }
    std::ranges::copy(checks.made_up.losses, std::back_inserter(checks.preview.losses));
    addRevertTests(table, request, checks.preview);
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
        const auto* pair = keeping.move ? &table.moves[*keeping.move].pair : nullptr;
        if (pair != nullptr && pair->from != nullptr && !pair->converts && pair->recompute == Recompute::No) {
            const auto declared = formula::column(pair->from->name, pair->from->type);
            add(pair->to->name, Fitter(request.to.model(), *pair->to, request).fit(declared).loss);
        } else if (pair != nullptr || table.pair->from->find(keeping.slot.old_property) != nullptr) {
            add(keeping.slot.property(), keeping.loss);
        }
    }
    for (const auto& test : table.checks.made_up.losses) add(test.property, test.kind);
    return risks;
}

Validation droppedRows(const schema::Table& table, const std::string& physical) {
    return {.table = table.name,
            .physical = physical,
            .key = primaryKey(table),
            .losses = {{.kind = lossCode(formula::LossKind::Dropped), .whole_row = wholeRow(table)}}};
}

}  // namespace remold::migration
