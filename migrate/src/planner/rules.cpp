#include "migrate/src/planner/rules.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/printing/print.hpp"
#include "formula/src/types/typing.hpp"
#include "migrate/src/convert/derived_values.hpp"
#include "migrate/src/convert/following.hpp"
#include "migrate/src/convert/lookups.hpp"
#include "migrate/src/convert/prediction.hpp"
#include "migrate/src/convert/text_bytes.hpp"
#include "migrate/src/strategy/dropped_rows.hpp"
#include "migrate/src/strategy/indexes.hpp"
#include "migrate/src/strategy/kept_slots.hpp"
#include "migrate/src/strategy/numbered_rows.hpp"
#include "schema/src/scope.hpp"

namespace remold::migration {
namespace {

using View = ExprPtr PropertyPlan::*;

Validation overOldRows(const TablePlan& table) {
    return {.table = table.pair->name(),
            .physical = rowsOf(table),
            .key = primaryKey(*table.pair->from),
            .filter = table.filter,
            .counts_table = !table.filter || table.isNew(),
            .is_final = table.isNew()};
}

/// Where the rows of a link's parent are, and those of its columns that the link refers to, as they will be.
ParentKeys parentOf(const Link& link, const TablePlan& child, View view) {
    const auto& key = *link.key;
    ParentKeys parent{.table = link.parent_pair != nullptr ? link.parent_pair->physical : key.target};
    for (std::size_t i = 0; i < key.columns.size(); ++i) {
        const auto target = formula::column(key.target_columns[i], child.ofColumn(key.columns[i])->pair.to->type);
        parent.keys.push_back(link.parent != nullptr ? link.parent->translate(target, view) : target);
    }
    if (link.parent == nullptr) return parent;
    parent.table = rowsOf(*link.parent);
    parent.filter = link.parent->filter;
    parent.returning = link.parent->returning ? link.parent->returning->table : "";
    parent.returning_columns = key.target_columns;
    return parent;
}

bool mayLoseParent(const Link& link) {
    return link.to_parent && link.parent != nullptr && link.parent->filter;
}

/// The remedy that loses least comes first.
std::string adviceOnOrphans(const PropertyPlan& planned, const ForeignKey& key, const Request& request) {
    const auto* old = planned.pair.from;
    if (old == nullptr || !planned.pair.to->reference || request.facts.alteration.exists())
        return "add the rows that they refer to, or give them NULL or another key with @convert(...)";
    return fmt::format("add the rows that they refer to, or clear only those references with @lookup({} = {}){}",
                       formula::printName(key.target_columns.front()), formula::printName(old->name),
                       planned.pair.to->type.nullable ? "" : " and a ? after the ref");
}

class RulePlanner {
public:
    RulePlanner(const TablePlan& table, View view) : validation(overOldRows(table)), table_(table), view_(view) {}

    void addRowRules(const Request& request) {
        const bool late = request.dialect.hasUnsignedTimestamps();
        const auto enforced = schema::rulesOf(*table_.pair->from_model, *table_.pair->from, late);
        for (const auto& rule : schema::rulesOf(request.to.model(), *table_.pair->to, late)) {
            const auto predicted = table_.translate(rule.condition, &PropertyPlan::predicted);
            const auto same = [&](const schema::Rule& old) { return sameTree(*old.condition, *predicted); };
            if (std::ranges::any_of(enforced, same) || onlyAllowsMore(rule)) continue;
            const auto advice = "correct those rows, convert them with @convert(...), or loosen the rule";
            add({violation(rule.property, rule.name, rule.text, advice),
                 table_.translate(rule.condition, view_),
                 {},
                 shown(table_.ofProperty(rule.property))});
        }
    }

    void addReference(const Link& link, const SchemaDiff& diff, const Request& request) {
        const auto& key = *link.key;
        auto parent = parentOf(link, table_, view_);
        std::vector<ExprPtr> nulls;
        std::vector<std::string> names;
        for (const auto& column : key.columns) {
            const auto& planned = ofColumn(column);
            if (isAlwaysNull(planned)) return;
            parent.values.push_back(planned.*view_);
            nulls.push_back(isNull(planned.*view_));
            names.push_back(planned.pair.to->name);
        }
        const auto& first = ofColumn(key.columns.front());
        RuleTest test{
            violation(fmt::to_string(fmt::join(names, ", ")), "reference",
                      first.pair.to->reference ? printType(*first.pair.to) : "the foreign key to " + key.target,
                      adviceOnOrphans(first, key, request)),
            nullptr, std::move(parent), shown(first)};
        if (link.parentIsNew()) test.condition = anyOf(nulls);
        if (link.proven && !mayLoseParent(link)) {
            test.condition = negated(first.rule.is_orphan);
        } else if (link.proven) {
            // Its parent is there now, so it only has to stay.
            const auto has_parent = negated(findsNoRow(*link.to_parent));
            test.condition = anyOf({negated(has_parent), through(*link.to_parent, link.parent->filter)});
        }
        if (test.condition) test.parent.reset();
        if (test.parent) test.condition = keepsItsRow(first, diff, request);
        if (view_ == &PropertyPlan::predicted && test.condition && readsStaged(first.predicted))
            test = {test.violation, test.condition, {}, {test.shown.old_value, nullOf(textType())}};
        if (link.parent != nullptr && link.parent->pair->removal().any())
            test.violation.advice =
                "their parents are dropped; drop them too with @drop_rows(...), or clear the reference with "
                "@lookup(...)";
        add(std::move(test));
    }

    void addLookup(const PropertyPlan& planned, const SchemaDiff& diff, const Request& request) {
        const auto& to = *planned.pair.to;
        const auto side = SideTable::matches(planned.pair, *table_.pair, request);
        const auto found = side.read("target", to.type);
        const auto text = fmt::format("@lookup({})", schema::print(to.lookup));
        const Shown given{lookupParts(planned.pair, *table_.pair, request).front().formula, found};
        const auto shown = formula::hasRelated(given.old_value) ? Shown{nullptr, found} : given;
        const auto unless_restored = [&](const ExprPtr& condition) {
            return planned.rule.restored ? anyOf({planned.rule.restored, condition}) : condition;
        };
        if (!to.type.nullable && !to.default_value) {
            add({violation(to.name, "reference", text + ", which has to find a row",
                           "add the rows that they look for, or make the ref nullable with ?"),
                 unless_restored(negated(isNull(found))),
                 {},
                 shown});
        }
        if (findsAtMostOne(planned.pair, diff)) return;
        add({violation(to.name, "lookup", text + ", which finds several rows",
                       "compare more properties, or remove the duplicates with @unique @keep_first(...)"),
             unless_restored(identical(found, side.read("last", to.type))),
             {},
             shown});
    }

    /// The server would fail the statement that copies such a row.
    void addUnreadableText(const PropertyPlan& planned) {
        const auto* from = planned.pair.from;
        if (from == nullptr || planned.pair.converts() || fragileCharset(*from) == fragileCharset(*planned.pair.to))
            return;
        const auto unreadable = lacksUnicode(*from);
        if (!unreadable || planned.rule.parents_old_key) return;
        add({violation(planned.pair.to->name, "server",
                       fmt::format("{}, by a byte that is no character in it", fragileCharset(*from)),
                       "correct those rows"),
             planned.rule.restored ? anyOf({planned.rule.restored, negated(unreadable)}) : negated(unreadable),
             {},
             shown(planned)});
    }

    void addUnique(const std::vector<IndexPart>& parts, std::string_view attribute) {
        if (tellsDistinctRowsApart(parts)) return;
        UniqueTest test{.parts = parts};
        std::vector<std::string> names;
        for (const auto& part : parts) {
            // Only the server knows the new values of an expression or a generated column. It checks them as it builds
            // the index.
            if (part.column.empty()) return;
            const auto& planned = ofColumn(part.column);
            if (isAlwaysNull(planned) || table_.isRegenerated(planned)) return;
            if (!test.shown.new_value || planned.way != Way::Stays) test.shown = shown(planned);
            test.values.push_back(planned.*view_);
            test.collations.push_back(table_.to.at(part.column).collation);
            names.push_back(planned.pair.to->name);
        }
        const auto list = fmt::to_string(fmt::join(names, ", "));
        test.violation = violation(
            list, "unique", fmt::format("{}({})", attribute, list),
            "make those values differ, in the rows or with @convert(...); the collation decides which texts are equal");
        validation.uniques.push_back(std::move(test));
    }

    Validation validation;

private:
    /// It is not enough that some row has the new value as its key: that can be another row, if the reference has no
    /// parent or loses it. nullptr if neither can be.
    ExprPtr keepsItsRow(const PropertyPlan& planned, const SchemaDiff& diff, const Request& request) const {
        const auto& rule = planned.rule;
        std::vector<ExprPtr> faults;
        // No write makes a row without a parent.
        if (view_ == &PropertyPlan::predicted && rule.is_orphan) faults.push_back(rule.is_orphan);
        if (const auto loses = rule.fresh ? nullptr : losesItsParent(planned.pair, *table_.pair, diff, request))
            faults.push_back(rule.restored ? allOf({negated(isTrue(rule.restored)), loses}) : loses);
        return faults.empty() ? nullptr : negated(anyOf(std::move(faults)));
    }

    /// Whether a @distinct table cannot have two rows that are equal in these columns.
    bool tellsDistinctRowsApart(const std::vector<IndexPart>& parts) const {
        const auto is_part = [&](const PropertyPlan& planned) {
            return planned.pair.to->column && std::ranges::count(parts, IndexPart{*planned.pair.to->column}) > 0;
        };
        const auto is_own = [](const PropertyPlan& planned) { return !planned.pair.readsOldRow(); };
        const auto is_number = [&](const PropertyPlan& planned) {
            return is_own(planned) && planned.pair.to->auto_increment && is_part(planned);
        };
        const auto is_covered = [&](const PropertyPlan& planned) {
            return is_own(planned) ||
                   (is_part(planned) && planned.pair.to->lookup.empty() && holdsValuesAsGiven(*planned.pair.to));
        };
        return table_.pair->isDistinct() && (std::ranges::any_of(table_.properties, is_number) ||
                                             std::ranges::all_of(table_.properties, is_covered));
    }

    static bool isAlwaysNull(const PropertyPlan& planned) {
        const auto* constant = constantOf(planned.predicted);
        return constant != nullptr && constant->isNull();
    }

    /// Whether the rule is a list of allowed values that has only grown, on a property whose values do not change.
    bool onlyAllowsMore(const schema::Rule& rule) const {
        const auto& planned = table_.ofProperty(rule.property);
        if (rule.name != "select" || planned.way != Way::Stays || planned.pair.from->choices.empty()) return false;
        return std::ranges::all_of(planned.pair.from->choices, [&](const Value& choice) {
            return std::ranges::count(planned.pair.to->choices, choice) > 0;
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

    const PropertyPlan& ofColumn(const std::string& column) const { return *table_.ofColumn(column); }

    Shown shown(const PropertyPlan& planned) const {
        const auto* from = planned.pair.from;
        return {from != nullptr && from->isStored() ? exactValue(*from) : nullptr, planned.*view_};
    }

    const TablePlan& table_;
    View view_;
};

}  // namespace

std::string rowsOf(const TablePlan& table) {
    return table.spans_tables ? table.source() : table.physical();
}

Validation rulesOn(View view, const TablePlan& table, const SchemaDiff& diff, const Request& request) {
    RulePlanner planner(table, view);
    planner.addRowRules(request);
    for (const auto& link : table.links) {
        if (link.key &&
            (!link.proven || mayLoseParent(link) || table.ofColumn(link.key->columns.front())->rule.is_orphan))
            planner.addReference(link, diff, request);
    }
    for (const auto& planned : table.properties) {
        if (planned.pair.looksUp()) planner.addLookup(planned, diff, request);
        if (view == &PropertyPlan::predicted && request.dialect.refusesUnreadableText())
            planner.addUnreadableText(planned);
    }
    const auto& deduplicated = table.pair->removal().deduplicated;
    if (!table.pair->to->key.empty() && table.carried_key != table.to.key &&
        std::ranges::count(deduplicated, &table.pair->to->primary) == 0) {
        std::vector<IndexPart> parts;
        parts.reserve(table.to.key.size());
        for (const auto& column : table.to.key) parts.push_back({column});
        planner.addUnique(parts, "@key");
    }
    for (const auto& index : planIndexes(table).changes) {
        const auto& declared = table.pair->to->indexes;
        const auto place = static_cast<std::size_t>(
            std::ranges::find(table.to.indexes, index.final.name, &Index::name) - table.to.indexes.begin());
        const bool has_no_equals = place < declared.size() && std::ranges::count(deduplicated, &declared[place]) > 0;
        if (!index.exists && index.final.unique && !has_no_equals) planner.addUnique(index.final.parts, "@unique");
    }
    return std::move(planner.validation);
}

Validation returningRows(const TablePlan& table, ExprPtr PropertyPlan::*view, const Request& request) {
    if (!table.returning) return {};
    Validation validation{.table = table.to.name,
                          .physical = table.returning->table,
                          .key = primaryKey(*table.pair->to),
                          .filter = table.returning->filter,
                          .counts_table = false};
    const auto add = [&](const std::vector<std::string>& columns, const char* rule, const std::string& detail,
                         ParentKeys other, const ExprPtr& excused) {
        for (const auto& column : columns) {
            const auto value = formula::column(column, table.ofColumn(column)->pair.to->type);
            other.values.push_back(excused ? ifElse(excused, nullOf(value->type), value) : value);
        }
        const Shown shown{nullptr, other.values.front()};
        validation.rules.push_back({{.table = validation.table,
                                     .property = table.ofColumn(columns.front())->pair.to->name,
                                     .rule = rule,
                                     .detail = detail + ", among the rows that come back"},
                                    nullptr,
                                    std::move(other),
                                    shown});
    };
    const bool marks_orphans = !table.isNew() && request.taken_back->revision >= baseline_revision;
    for (std::size_t i = 0; i < table.to.foreign_keys.size(); ++i) {
        const auto& link = table.links[i];
        if (link.parentIsNew()) continue;
        add(link.key->columns, "reference", "the foreign key to " + link.key->target, parentOf(link, table, view),
            marks_orphans ? formula::column(orphanColumn(i), formula::Type::of(formula::Kind::Bool)) : nullptr);
    }
    if (table.pair->to->key.empty()) return validation;
    ParentKeys others{.table = rowsOf(table), .filter = table.filter, .must_be_free = true};
    for (const auto& column : table.to.key) others.keys.push_back(table.ofColumn(column)->*view);
    if (std::ranges::none_of(others.keys, readsStaged))
        add(table.to.key, "unique", fmt::format("@key({})", fmt::join(table.pair->to->key, ", ")), std::move(others),
            nullptr);
    if (view == &PropertyPlan::predicted) trimToOldRows(validation);
    return validation;
}

void trimToOldRows(Validation& preview) {
    std::erase_if(preview.losses,
                  [](const LossTest& test) { return readsStaged(test.kind) || readsStaged(test.shown.new_value); });
    std::erase_if(preview.rules, [](const RuleTest& test) {
        // A key that comes by chance would be another at each look.
        const bool by_parent = test.parent && (std::ranges::any_of(test.parent->keys, readsStaged) ||
                                               std::ranges::any_of(test.parent->keys, formula::isVolatile) ||
                                               std::ranges::any_of(test.parent->values, readsStaged));
        return by_parent || readsStaged(test.condition) || readsStaged(test.shown.new_value);
    });
    std::erase_if(preview.uniques,
                  [](const UniqueTest& test) { return std::ranges::any_of(test.values, readsStaged); });
}

}  // namespace remold::migration
