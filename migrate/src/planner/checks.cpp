#include "migrate/src/planner/checks.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/printing/print.hpp"
#include "formula/src/types/typing.hpp"
#include "migrate/src/convert/derived_values.hpp"
#include "migrate/src/convert/following.hpp"
#include "migrate/src/convert/lookups.hpp"
#include "migrate/src/convert/prediction.hpp"
#include "migrate/src/convert/row_filter.hpp"
#include "migrate/src/convert/text_bytes.hpp"
#include "migrate/src/convert/way_back.hpp"
#include "migrate/src/planner/warnings.hpp"
#include "migrate/src/strategy/dropped_rows.hpp"
#include "migrate/src/strategy/indexes.hpp"
#include "migrate/src/strategy/kept_slots.hpp"
#include "migrate/src/strategy/numbered_rows.hpp"
#include "schema/src/scope.hpp"

namespace remold::migration {
namespace {

using View = ExprPtr PropertyPlan::*;

/// A preview can read side tables only beside the numbers that they go by.
std::string rowsOf(const TablePlan& table) {
    return table.spans_tables ? table.source() : table.physical();
}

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
