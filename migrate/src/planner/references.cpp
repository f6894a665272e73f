#include "migrate/src/planner/references.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"

namespace remold::migration {
namespace {

using clause::AddForeignKey;
using clause::DropForeignKey;

class ReferencePlanner {
public:
    ReferencePlanner(const SchemaDiff& diff, TablePlans& tables, const Request& request)
        : diff_(diff), tables_(tables), request_(request) {
        for (std::size_t i = 0; i < diff.tables.size(); ++i) {
            for (const auto& key : oldKeys(i)) old_names_.insert(formula::lowercase(key.name));
            for (const auto& key : newKeys(i)) new_names_.insert(formula::lowercase(key.name));
        }
    }

    ReferencePlan plan(std::size_t number) {
        ReferencePlan plan;
        auto unmatched = oldKeys(number);
        const auto table = tables_.find(number);
        for (const auto& key : newKeys(number)) {
            if (table != tables_.end()) {
                carryOver(key, table->second, unmatched, plan);
            } else if (keyChanges(key) || old_names_.contains(formula::lowercase(key.name))) {
                addLate(key, plan);
            } else {
                plan.at_creation.push_back(beforeCutOver(key, key.columns));
            }
        }
        for (const auto& key : unmatched) plan.early.emplace_back(DropForeignKey{key.name});
        return plan;
    }

private:
    std::vector<ForeignKey> oldKeys(std::size_t number) const {
        const auto& pair = diff_.tables[number];
        if (pair.from == nullptr || pair.adopted) return {};
        if (pair.to != nullptr) return tables_.at(number).from.foreign_keys;
        auto keys = layoutOf(*pair.from_model, *pair.from, request_.dialect).foreign_keys;
        const auto names = request_.facts.names.find(pair.physical);
        for (auto& key : keys) {
            if (names != request_.facts.names.end() && names->second.contains(key.name))
                key.name = names->second.at(key.name);
        }
        return keys;
    }

    std::vector<ForeignKey> newKeys(std::size_t number) const {
        const auto& pair = diff_.tables[number];
        if (pair.to == nullptr || pair.adopted) return {};
        if (pair.from != nullptr) return tables_.at(number).to.foreign_keys;
        return layoutOf(request_.to.model(), *pair.to, request_.dialect).foreign_keys;
    }

    const TablePair* parentOf(const ForeignKey& key) const {
        return diff_.by_new_name.contains(key.target) ? &diff_.sourceOf(key.target) : nullptr;
    }

    std::string physicalTarget(const ForeignKey& key) const {
        return parentOf(key) != nullptr ? parentOf(key)->physical : key.target;
    }

    const TablePlan* parentPlan(const ForeignKey& key) const {
        const auto found = parentOf(key) != nullptr ? tables_.find(diff_.by_new_name.at(key.target)) : tables_.end();
        return found == tables_.end() ? nullptr : &found->second;
    }

    bool keyChanges(const ForeignKey& key) const {
        const auto* parent = parentPlan(key);
        return parent != nullptr && (!parent->keepsKey() || !parent->keepsColumns(key.target_columns));
    }

    /// The foreign key with the table and column names in use before the cut-over. The server updates it on a rename.
    ForeignKey beforeCutOver(ForeignKey key, std::vector<std::string> columns) const {
        if (const auto* parent = parentPlan(key)) key.target_columns = parent->stagedNames(key.target_columns);
        key.target = physicalTarget(key);
        key.columns = std::move(columns);
        return key;
    }

    void addLate(ForeignKey key, ReferencePlan& plan) const {
        key.target = physicalTarget(key);
        plan.late.emplace_back(AddForeignKey{key});
        plan.parents.push_back(key.target);
    }

    std::string helperName() { return fmt::format("_remold_{}_reference_{}", request_.run, helpers_++); }

    void carryOver(const ForeignKey& key, TablePlan& table, std::vector<ForeignKey>& unmatched, ReferencePlan& plan) {
        const auto staged = beforeCutOver(key, table.stagedNames(key.columns));
        const auto old = std::ranges::find_if(unmatched, [&](const ForeignKey& other) {
            return other.columns == staged.columns && other.target == staged.target &&
                   other.target_columns == staged.target_columns;
        });
        if (old == unmatched.end()) {
            prove(key, staged, table, plan);
        } else if (!keyChanges(key)) {
            const auto current = *old;
            unmatched.erase(old);
            if (current.name == key.name && current.actsLike(key)) return;
            plan.late.emplace_back(DropForeignKey{freeName(current, plan).name});
        }
        addLate(key, plan);
    }

    /// One ALTER cannot drop and add the same name, so a foreign key whose name is needed gets a temporary one first.
    ForeignKey freeName(const ForeignKey& key, ReferencePlan& plan) {
        if (!new_names_.contains(formula::lowercase(key.name))) return key;
        ForeignKey moved = key;
        moved.name = helperName();
        plan.early.insert(plan.early.end(), {DropForeignKey{key.name}, AddForeignKey{moved}});
        plan.parents.push_back(key.target);
        return moved;
    }

    void prove(const ForeignKey& key, ForeignKey guard, TablePlan& table, ReferencePlan& plan) {
        const NewReference reference{key, parentOf(key), parentPlan(key)};
        plan.unproven.push_back(reference);
        if (keyChanges(key)) table.exclusive = fmt::format("the key of {} changes", formula::excerpt(key.target));
        if (reference.parentIsNew() || keyChanges(key) || request_.offline) return;
        // The temporary key restricts deletes, unless the old key cascaded too: the migration may yet be refused, and
        // must not have deleted any rows by then.
        const bool cascaded = std::ranges::any_of(table.from.foreign_keys, [&](const ForeignKey& old) {
            return old.target == guard.target && old.on_delete == "CASCADE" && key.on_delete == "CASCADE" &&
                   old.columns == key.columns;
        });
        guard.name = helperName();
        guard.on_delete = cascaded ? "CASCADE" : "RESTRICT";
        guard.on_update = key.on_update == "CASCADE" ? key.on_update : "RESTRICT";
        plan.guards.push_back(std::move(guard));
    }

    const SchemaDiff& diff_;
    TablePlans& tables_;
    const Request& request_;
    std::set<std::string> old_names_;
    std::set<std::string> new_names_;
    std::size_t helpers_ = 0;
};

}  // namespace

std::vector<ReferencePlan> planReferences(const SchemaDiff& diff, TablePlans& tables, const Request& request) {
    ReferencePlanner planner(diff, tables, request);
    std::vector<ReferencePlan> plans;
    plans.reserve(diff.tables.size());
    for (std::size_t i = 0; i < diff.tables.size(); ++i) plans.push_back(planner.plan(i));
    return plans;
}

}  // namespace remold::migration
