#include "migrate/src/planner/refusals.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/planner/derived_steps.hpp"
#include "schema/src/scope.hpp"
#include "schema/src/sql_type.hpp"

namespace remold::migration {
namespace {

using formula::excerpt;

/// Whether the labels of one ENUM or SET are the first of the other's.
bool numberAlike(std::string a, std::string b) {
    a.back() = b.back() = ',';
    return a.starts_with(b) || b.starts_with(a);
}

bool keepsType(const PropertyPlan& planned) {
    return planned.pair.from != nullptr && planned.pair.from->sql.type == planned.pair.to->sql.type &&
           planned.pair.from->choices == planned.pair.to->choices;
}

void checkLink(const Link& link, const TablePlan& child, const schema::Model& file) {
    if (!link.key || link.parent == nullptr) return;
    for (std::size_t i = 0; i < link.key->columns.size(); ++i) {
        const auto* own = child.ofColumn(link.key->columns[i]);
        const auto* theirs = link.parent->ofColumn(link.key->target_columns[i]);
        if (own == nullptr || theirs == nullptr) continue;
        const auto refuse = [&](const PropertyPlan& culprit, std::string_view problem) {
            file.fail(culprit.pair.to->span,
                      fmt::format("{} of table {} refers to {} of table {}, {}", excerpt(own->pair.to->name),
                                  excerpt(child.to.name), excerpt(theirs->pair.to->name), excerpt(link.parent->to.name),
                                  problem));
        };
        if (child.isRegenerated(*own) || link.parent->isRegenerated(*theirs))
            refuse(child.isRegenerated(*own) ? *own : *theirs,
                   "and one of them is a generated column that gets new values, so the rows could lose their parents; "
                   "leave the foreign key out of this migration, and add it in the next");
        if (schema::hasLabels(*own->pair.to) && schema::hasLabels(*theirs->pair.to) &&
            !(keepsType(*own) && keepsType(*theirs)) &&
            !numberAlike(child.to.at(link.key->columns[i]).type, link.parent->to.at(link.key->target_columns[i]).type))
            refuse(keepsType(*own) ? *theirs : *own,
                   "and the server compares their labels by position; give both the same labels, in the same order");
    }
}

/// What would go wrong if the property got its values only after the cut-over; empty if nothing would.
std::string_view harmOfLateValues(const sql::Derived& derived, const TablePlan& table, const schema::Model& file) {
    const auto& property = *derived.property;
    const auto* old = table.isNew() ? table.pair->from->find(property.name) : table.pair->sourceOf(property.name).from;
    const auto has_it = [&](const schema::Index& index) {
        return index.unique && std::ranges::count(index.properties, property.name) > 0;
    };
    const auto reads_it = [&](const schema::Rule& rule) {
        return std::ranges::any_of(formula::fieldsOf(rule.condition), [&](const formula::Field& field) {
            return propertyOf(field, *derived.table) == &property;
        });
    };
    if (!property.choices.empty() || std::ranges::any_of(derived.table->indexes, has_it) ||
        std::ranges::any_of(schema::rulesOf(file, *derived.table),
                            [&](const schema::Rule& rule) { return rule.name == "check" && reads_it(rule); }))
        return "its rules could not be checked beforehand";
    const bool is_overridable = property.derivation == schema::Derivation::Overridable;
    if (old != nullptr && old->isStored() && is_overridable &&
        (!old->formula || (table.isNew() && old->derivation == property.derivation)))
        return "its overrides could not be told from the formula's values";
    if (table.isNew()) return "";
    if (std::ranges::any_of(table.to.columns, [](const Column& column) { return !column.on_update.empty(); }))
        return "that would move the table's ON UPDATE timestamps";
    return std::ranges::count(table.live.triggers, "UPDATE", &UserTrigger::event) > 0
               ? "that would fire the table's triggers"
               : "";
}

}  // namespace

void refuseUnsafeCombinations(const SchemaDiff& diff, const TablePlans& tables, const Request& request) {
    const auto& file = request.to.model();
    for (const auto& [number, table] : tables) {
        for (const auto& link : table.links) checkLink(link, table, file);
    }
    const sql::Derivations derivations(file);
    for (const auto& derived : derivations.all()) {
        const auto reason = whyComputedLate(derived, diff, tables);
        const auto harm =
            reason ? harmOfLateValues(derived, tables.at(diff.by_new_name.at(derived.table->name)), file) : "";
        if (harm.empty()) continue;
        file.fail(derived.property->span,
                  fmt::format("{} could be computed only after the swap, because {}, and {}; leave its formula out of "
                              "this migration, and add it in the next",
                              excerpt(derived.property->name), *reason, harm));
    }
}

}  // namespace remold::migration
