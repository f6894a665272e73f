#include "migrate/src/planner/checks.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/convert/prediction.hpp"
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

    void addReference(const NewReference& reference) {
        const auto& key = reference.key;
        ParentKeys parent{.table = reference.parent != nullptr ? reference.parent->physical : key.target};
        std::vector<ExprPtr> nulls;
        std::vector<std::string> names;
        for (const auto& column : key.columns) {
            const auto& move = moveOf(column);
            if (isAlwaysNull(move) && view_ == &Move::predicted) return;
            const auto target = formula::column(key.target_columns[names.size()], move.pair.to->type);
            parent.values.push_back(move.*view_);
            parent.keys.push_back(reference.parent_plan != nullptr ? reference.parent_plan->translate(target, view_)
                                                                   : target);
            nulls.push_back(isNull(move.*view_));
            names.push_back(move.pair.to->name);
        }
        const auto& first = moveOf(key.columns.front());
        RuleTest test{
            violation(fmt::to_string(fmt::join(names, ", ")), "reference",
                      first.pair.to->reference ? printType(*first.pair.to) : "the foreign key to " + key.target,
                      "add the rows that they refer to, or give them NULL or another key with @convert(...)"),
            nullptr, std::move(parent), shown(first)};
        if (reference.parentIsNew()) {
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
            // Only the server can compute a generated column's new values, so they are checked on a trial copy.
            if (isAlwaysNull(move) || (table_.copies && !move.pair.to->sql.generated.empty())) return;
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

    const Move& moveOf(const std::string& column) const {
        return *std::ranges::find(table_.moves, column,
                                  [](const Move& move) { return move.pair.to->column.value_or(""); });
    }

    Shown shown(const Move& move) const {
        const auto* from = move.pair.from;
        return {from != nullptr && from->isStored() ? exactValue(*from) : nullptr, move.*view_};
    }

    const TablePlan& table_;
    View view_;
};

Validation rulesOn(View view, const TablePlan& table, const IndexPlan& indexes, const ReferencePlan& references,
                   const Request& request) {
    RulePlanner planner(table, view);
    planner.addRowRules(request);
    for (const auto& reference : references.unproven) planner.addReference(reference);
    if (!table.to.key.empty() && table.stagedNames(table.to.key) != table.from.key) {
        std::vector<IndexPart> parts;
        parts.reserve(table.to.key.size());
        for (const auto& column : table.to.key) parts.push_back({column});
        planner.addUnique(parts, "@key");
    }
    for (const auto& index : indexes.moves) {
        if (!index.exists && index.final.unique) planner.addUnique(index.final.parts, "@unique");
    }
    return std::move(planner.validation);
}

/// Removes the tests that read shadow columns, which do not exist during a preview. Only the run performs them.
void trimToOldRows(Validation& preview) {
    std::erase_if(preview.losses,
                  [](const LossTest& test) { return readsShadow(test.kind) || readsShadow(test.shown.new_value); });
    std::erase_if(preview.rules, [](const RuleTest& test) {
        return readsShadow(test.condition) || readsShadow(test.shown.new_value);
    });
    std::erase_if(preview.uniques,
                  [](const UniqueTest& test) { return std::ranges::any_of(test.values, readsShadow); });
}

Validation tallyOf(const TablePlan& table) {
    Validation tally{.table = table.pair->name(), .physical = table.kept_table, .key = primaryKey(*table.pair->to)};
    for (std::size_t i = 0; i < tally.key.size(); ++i) tally.key[i].column = KeptTable::keyColumn(i);
    for (const auto& keeping : table.keepings) {
        if (isLossless(keeping.loss)) continue;
        const auto& slot = keeping.slot;
        const auto kind = formula::column(slot.lossColumn(), formula::Type::integer(8).orNull());
        tally.losses.push_back(
            {slot.property(),
             formula::operation(formula::Op::Coalesce, {kind, lossCode(formula::LossKind::None)}),
             {formula::column(slot.oldColumn(), keeping.old_value->type.orNull()),
              keeping.move ? formula::column(slot.newColumn(), keeping.move->pair.to->type.orNull()) : nullptr}});
    }
    return tally;
}

}  // namespace

Checks planChecks(const TablePlan& table, const IndexPlan& indexes, const ReferencePlan& references,
                  const Request& request) {
    Checks checks{.preview = rulesOn(&Move::predicted, table, indexes, references, request),
                  .validation = rulesOn(&Move::staged, table, indexes, references, request),
                  .tally = tallyOf(table)};
    for (const auto& keeping : table.keepings) {
        if (isLossless(keeping.loss)) continue;
        checks.preview.losses.push_back({keeping.slot.property(),
                                         keeping.loss,
                                         {keeping.old_value, keeping.move ? keeping.move->predicted : nullptr}});
    }
    trimToOldRows(checks.preview);
    for (const auto& rule : checks.validation.rules) {
        if (rule.parent) continue;  // A temporary foreign key enforces this rule instead of a trigger.
        checks.guards.push_back({rule.condition, fmt::format("a migration under way requires of {}: {}",
                                                             rule.violation.property, rule.violation.detail)});
    }
    return checks;
}

Validation droppedRows(const schema::Table& table, const std::string& physical) {
    return {.table = table.name,
            .physical = physical,
            .key = primaryKey(table),
            .losses = {{.kind = lossCode(formula::LossKind::Dropped)}}};
}

}  // namespace remold::migration
