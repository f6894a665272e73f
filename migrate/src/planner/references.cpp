#include "migrate/src/planner/references.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/copy/old_columns.hpp"
#include "migrate/src/planner/links.hpp"
#include "migrate/src/planner/strategies.hpp"
#include "migrate/src/steps/in_place_steps.hpp"
#include "migrate/src/strategy/indexes.hpp"

namespace remold::migration {
namespace {

using clause::AddForeignKey;
using clause::DropForeignKey;

/// The ALTERs of one table's foreign keys, by stage.
class KeyChanges {
public:
    void add(Stage stage, const ForeignKey& key) {
        by_stage[stage].forward.emplace_back(AddForeignKey{key});
        by_stage[stage].backward.emplace_back(DropForeignKey{key.name});
    }

    void drop(Stage stage, const ForeignKey& key) {
        by_stage[stage].forward.emplace_back(DropForeignKey{key.name});
        by_stage[stage].backward.emplace_back(AddForeignKey{key});
    }

    /// Adds a key under a temporary name, which is dropped again in `until`.
    void addUntil(Stage stage, Stage until, const ForeignKey& key) {
        add(stage, key);
        drop(until, key);
    }

    std::map<Stage, Reversible> by_stage;
};

ForeignKey withActions(ForeignKey key, const ForeignKey& model) {
    key.on_delete = model.on_delete;
    key.on_update = model.on_update;
    return key;
}

class ReferencePlanner {
public:
    ReferencePlanner(const SchemaDiff& diff, const TablePlans& tables, const Request& request)
        : diff_(diff), tables_(tables), request_(request) {
        for (std::size_t i = 0; i < diff.tables.size(); ++i) {
            for (const auto& key : oldKeys(i)) old_names_.insert(formula::lowercase(key.name));
            for (const auto& key : newKeys(i)) new_names_.insert(formula::lowercase(key.name));
        }
    }

    ForeignKeyPlan plan() {
        for (std::size_t i = 0; i < diff_.tables.size(); ++i) plan_.at_creation[i] = planKeysOf(i);
        return std::move(plan_);
    }

private:
    /// Returns the keys that a new table is created with.
    std::vector<ForeignKey> planKeysOf(std::size_t number) {
        const auto& pair = diff_.tables[number];
        if (tables_.contains(number)) {
            const auto& table = tables_.at(number);
            table.isCopied() ? planCopied(table) : planNative(table);
            return {};
        }
        KeyChanges changes;
        std::vector<ForeignKey> at_creation;
        for (const auto& old : oldKeys(number)) changes.drop(Stage::Unlink, old);
        for (const auto& key : newKeys(number)) {
            const auto link = linkFor(key, diff_, tables_);
            if (old_names_.contains(formula::lowercase(key.name))) {
                changes.addUntil(Stage::Relink, Stage::Link, underTemporaryName(toParent(link, Stage::Relink)));
                changes.add(Stage::Link, toParent(link, Stage::Link));
            } else {
                at_creation.push_back(toParent(link, Stage::Create));
            }
        }
        addSteps(changes, std::to_string(number), pair.name(), [&](Stage) { return pair.physical; });
        return at_creation;
    }

    std::vector<ForeignKey> oldKeys(std::size_t number) const {
        const auto& pair = diff_.tables[number];
        if (pair.from == nullptr || pair.isAdopted()) return {};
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
        if (pair.to == nullptr || pair.isAdopted()) return {};
        if (pair.from != nullptr) return tables_.at(number).to.foreign_keys;
        return layoutOf(request_.to.model(), *pair.to, request_.dialect).foreign_keys;
    }

    /// The new key, to the parent under the names that it has in a stage before the RENAME.
    static ForeignKey toParent(const Link& link, Stage stage) {
        auto key = *link.key;
        if (link.parent_pair != nullptr) key.target = link.parent_pair->physical;
        if (link.parent != nullptr && link.parent->isCopied()) {
            key.target = link.parent->shadow();
        } else if (link.parent != nullptr && stage < Stage::Alter) {
            key.target_columns = link.parent->carriedNames(key.target_columns);
        }
        return key;
    }

    ForeignKey underTemporaryName(ForeignKey key) {
        key.name = fmt::format("_remold_{}_reference_{}", request_.run, temporary_names_++);
        return key;
    }

    /// Whether the application no longer uses that old table after the cut-over.
    bool isRetired(const std::string& physical) const {
        return std::ranges::any_of(diff_.tables, [&](const TablePair& pair) {
            return pair.from != nullptr && !pair.isAdopted() && pair.physical == physical &&
                   (pair.to == nullptr || tables_.at(pair.number).isCopied());
        });
    }

    void planCopied(const TablePlan& table) {
        const bool followed = !table.completesInCutOver() && !request_.offline;
        KeyChanges on_old;
        KeyChanges on_new;
        for (const auto& link : table.links) {
            if (link.old) {
                // The retired table must not hold the application up, but until then its cascades have to go on. So
                // does a key that holds up no write afterwards, unless the copy has one that is always in force.
                on_old.drop(Stage::Relink, *link.old);
                if (link.old->cascades() || ((!followed || !link.key) && isRetired(link.old->target)))
                    on_old.addUntil(Stage::Relink, Stage::Release, underTemporaryName(*link.old));
            }
            if (!link.key) continue;
            // A logged copy can have rows that its table has lost, which must not hold up their parents' deletion.
            auto stage = link.parentIsNew() || table.isLogged() ? Stage::Relink : Stage::Guard;
            auto interim = underTemporaryName(toParent(link, stage));
            if (followed && !link.parentIsNew()) {
                interim = withActions(interim, link.old.value_or(ForeignKey()));
                const bool circular =
                    link.parent != nullptr && link.parent->isCopied() && link.parent->rank == circular_rank;
                if (interim.cascades()) stage = circular ? Stage::Recheck : Stage::Follow;
            }
            on_new.addUntil(stage, Stage::Attach, interim);
            on_new.add(Stage::Attach, *link.key);
        }
        if (followed) {
            for (const auto& key : oldColumnKeys(table, request_)) on_new.addUntil(Stage::Follow, Stage::Attach, key);
        }
        const auto id = std::to_string(table.number);
        addSteps(on_old, id + ".old", table.to.name,
                 [&](Stage stage) { return stage < Stage::Rename ? table.physical() : table.retired(); });
        addSteps(
            on_new, id, table.to.name,
            [&](Stage stage) { return stage < Stage::Rename ? table.shadow() : table.to.name; }, {}, table.rank);
        for (const auto& referrer : table.live.referrers) planOutsider(referrer, table);
    }

    void planNative(const TablePlan& table) {
        KeyChanges changes;
        for (const auto& link : table.links) {
            if (!link.key) {
                changes.drop(Stage::Unlink, *link.old);
                continue;
            }
            const bool parent_is_copied = link.parent != nullptr && link.parent->isCopied();
            auto early = toParent(link, Stage::Guard);
            early.columns = table.carriedNames(early.columns);
            if (!link.proven && !link.parentIsNew())
                changes.addUntil(Stage::Guard, parent_is_copied ? Stage::Attach : Stage::Link,
                                 underTemporaryName(withActions(early, {})));

            if (parent_is_copied) {
                if (link.old) changes.drop(Stage::Relink, *link.old);
                if (link.old)
                    changes.addUntil(Stage::Relink, Stage::Attach, underTemporaryName(withActions(early, *link.old)));
                changes.add(Stage::Attach, *link.key);
            } else if (!link.old || afterRename(*link.old, table) != afterRename(*link.key, table) ||
                       !link.old->actsLike(*link.key)) {
                if (link.old) replace(*link.old, table, changes);
                changes.add(Stage::Link, toParent(link, Stage::Link));
            }
        }
        // A table that was put aside has lost its foreign keys, but not the indexes that were made for them.
        addSteps(
            changes, std::to_string(table.number), table.to.name,
            [&](Stage stage) { return stage < Stage::Rename ? table.physical() : table.to.name; },
            pinIndexes(table.pair->isRevived() ? table.to : table.from));
    }

    std::string afterRename(const ForeignKey& key, const TablePlan& table) const {
        return nameAfterRename(key.name, table.physical(), table.to.name, request_.dialect);
    }

    /// One ALTER cannot drop and add the same name, so a foreign key whose name is wanted moves to another first.
    void replace(const ForeignKey& old, const TablePlan& table, KeyChanges& changes) {
        if (!new_names_.contains(formula::lowercase(old.name)) &&
            !new_names_.contains(formula::lowercase(afterRename(old, table))))
            return changes.drop(Stage::Link, old);
        changes.drop(Stage::Unlink, old);
        changes.addUntil(Stage::Unlink, Stage::Link, underTemporaryName(old));
    }

    /// A foreign key of a table that this migration has no plan for.
    void planOutsider(const Referrer& referrer, const TablePlan& parent) {
        const auto has_plan = [&](const TablePair& pair) {
            return pair.physical == referrer.table && !pair.isAdopted();
        };
        if (referrer.database.empty() && std::ranges::any_of(diff_.tables, has_plan)) return;
        auto key = referrer.key;
        for (auto& column : key.target_columns) column = parent.successorOf(column);
        KeyChanges changes;
        changes.drop(Stage::Relink, referrer.key);
        key.target = parent.shadow();
        const auto interim = underTemporaryName(key);
        changes.addUntil(Stage::Relink, Stage::Attach, interim);
        key.target = parent.to.name;
        changes.add(Stage::Attach, key);
        addSteps(
            changes, interim.name, referrer.table, [&](Stage) { return referrer.table; }, pinIndexes(referrer.indexes),
            0, referrer.database);
    }

    /// `pins` go into the first ALTER, if that comes while the indexes still have their old names.
    void addSteps(const KeyChanges& changes, const std::string& id, const std::string& label,
                  const std::function<std::string(Stage)>& name_in, Clauses pins = {}, std::size_t rank = 0,
                  const std::string& database = "") {
        for (auto [stage, clauses] : changes.by_stage) {
            const auto alter = [&, table = name_in(stage)](const Clauses& list) {
                auto ddl = Ddl::alter(table, list);
                ddl.database = database;
                return ddl;
            };
            if (stage < Stage::Alter) append(clauses.forward, std::exchange(pins, {}));
            for (const auto& each : clauses.forward) {
                const auto* add = std::get_if<AddForeignKey>(&each);
                if (add != nullptr && stage <= Stage::Validate && !request_.offline)
                    plan_.early.emplace_back(name_in(stage), add->key);
            }
            plan_.part.steps.push_back(
                {.name = fmt::format("{}.keys-{}", id, stageName(stage)),
                 .stage = stage,
                 .purpose = "changing the foreign keys of " + formula::excerpt(label),
                 .work = alter(clauses.forward),
                 .undo = stage <= Stage::Relink ? std::optional(alter(clauses.backward)) : std::nullopt,
                 .table = label,
                 .rank = stage == Stage::Follow ? rank : 0});
        }
    }

    const SchemaDiff& diff_;
    const TablePlans& tables_;
    const Request& request_;
    ForeignKeyPlan plan_;
    std::set<std::string> old_names_;
    std::set<std::string> new_names_;
    std::size_t temporary_names_ = 0;
};

}  // namespace

std::vector<ForeignKey> ForeignKeyPlan::betweenCopyAndLiveTable() const {
    const auto is_copy = [](const std::string& table) { return helperRole(table) == HelperRole::Shadow; };
    std::vector<ForeignKey> keys;
    for (const auto& [table, key] : early) {
        if (is_copy(table) != is_copy(key.target)) keys.push_back(key);
    }
    return keys;
}

std::vector<ForeignKey> ForeignKeyPlan::cascadesInto(const std::string& shadow) const {
    if (std::ranges::none_of(betweenCopyAndLiveTable(), &ForeignKey::cascades)) return {};
    std::vector<ForeignKey> keys;
    for (const auto& [table, key] : early) {
        if (table == shadow && key.cascades()) keys.push_back(key);
    }
    return keys;
}

ForeignKeyPlan planForeignKeys(const SchemaDiff& diff, const TablePlans& tables, const Request& request) {
    return ReferencePlanner(diff, tables, request).plan();
}

}  // namespace remold::migration
