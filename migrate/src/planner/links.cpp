#include "migrate/src/planner/links.hpp"

#include <algorithm>

#include "migrate/src/convert/conversion.hpp"
#include "migrate/src/convert/lookups.hpp"

namespace remold::migration {
namespace {

/// Whether every row refers by the new key to the same row as by the old one, if it refers to any.
bool corresponds(const ForeignKey& old, const Link& link, const TablePlan& table) {
    const auto& key = *link.key;
    const auto& target = link.parent_pair != nullptr ? link.parent_pair->physical : key.target;
    if (old.target != target || old.columns.size() != key.columns.size() ||
        (link.parent_pair != nullptr && !link.parent_pair->exists()))
        return false;
    for (std::size_t i = 0; i < key.columns.size(); ++i) {
        const auto* planned = table.ofColumn(key.columns[i]);
        if (table.successorOf(old.columns[i]) != key.columns[i]) return false;
        if (planned->pair.converts() || planned->pair.recompute != Recompute::No) return false;
        const auto& referred = key.target_columns[i];
        if (link.parent == nullptr) {
            if (old.target_columns[i] != referred) return false;
        } else if (link.parent->successorOf(old.target_columns[i]) != referred ||
                   (link.parent->ofColumn(referred)->pair.converts() && !planned->rule.custom)) {
            return false;
        }
    }
    return true;
}

/// Whether values that were equal still are. Two ints that are clamped alike are too.
bool staysEqual(const TablePlan& table, const std::string& column) {
    const auto& planned = *table.ofColumn(column);
    const bool ints =
        planned.pair.from->type.kind == formula::Kind::Int && planned.pair.to->type.kind == formula::Kind::Int;
    // An earlier row is found by its key, and so can only give that another spelling.
    const bool is_respelled = planned.rule.fresh && !planned.rule.parents_old_key &&
                              std::ranges::count(table.to.key, column) > 0 &&
                              planned.pair.from->type == planned.pair.to->type;
    return table.hasSameKeyValues(column) || is_respelled || (ints && !planned.rule.custom && !planned.tightens());
}

bool isProven(const Link& link, const TablePlan& table) {
    const auto stays_in = [](const TablePlan& owner) {
        return [&owner](const std::string& column) { return staysEqual(owner, column); };
    };
    return std::ranges::all_of(link.key->columns, stays_in(table)) &&
           (link.parent == nullptr || std::ranges::all_of(link.key->target_columns, stays_in(*link.parent)));
}

/// For a new table whose rows refer to those that they are filled from. Returns whether that is so.
bool proveToSource(Link& link, const TablePlan& table) {
    const auto* parent = link.parent;
    if (!table.isNew() || table.pair->isDistinct() || parent == nullptr || parent->isNew() ||
        parent->physical() != table.physical() || link.key->target_columns != parent->carried_key)
        return false;
    formula::Join to_parent{parent->physical()};
    for (std::size_t i = 0; i < link.key->columns.size(); ++i) {
        const auto old = table.old_names.find(link.key->columns[i]);
        if (old == table.old_names.end() || old->second != parent->key[i].column) return false;
        to_parent.on.emplace_back(old->second, old->second);
    }
    link.proven = isProven(link, table);
    if (link.proven) link.to_parent = to_parent;
    return true;
}

/// For a ref that no old foreign key stands for, and that cannot lead nowhere all the same.
void proveNew(Link& link, const TablePlan& table) {
    const auto& planned = *table.ofColumn(link.key->columns.front());
    const auto& pair = planned.pair;
    if (!pair.to->reference) return;
    if (pair.looksUp()) link.proven = !pair.to->default_value && !planned.rule.restored;
    if (!table.isNew() || table.pair->isDistinct() || pair.converts()) return;
    if (pair.from == nullptr) {
        link.proven = constantOf(planned.predicted) != nullptr && constantOf(planned.predicted)->isNull();
    } else if (link.parent != nullptr && !link.parent->isNew() && pair.from->reference &&
               pair.from->reference->table == link.parent->physical()) {
        link.proven = table.old_names.contains(*pair.to->column) && link.parent->carried_key == link.parent->to.key &&
                      isProven(link, table);
        if (link.proven)
            link.to_parent = {link.parent->physical(), {{*pair.from->column, link.parent->from.key.front()}}};
    }
}

/// Whether each row takes the new key of the parent that it has, so that only one without a parent breaks the link.
bool followsItsParent(const Link& link, const TablePlan& table) {
    const auto follows = [&](const std::string& column) {
        const auto& planned = *table.ofColumn(column);
        return planned.rule.is_orphan && !planned.rule.restored && !planned.rule.fresh && !planned.tightens();
    };
    return link.parent != nullptr && !link.parent->filter && std::ranges::all_of(link.key->columns, follows);
}

}  // namespace

Link linkFor(const ForeignKey& key, const SchemaDiff& diff, const TablePlans& tables) {
    Link link{.key = key};
    if (const auto number = diff.by_new_name.find(key.target); number != diff.by_new_name.end()) {
        link.parent_pair = &diff.tables[number->second];
        if (tables.contains(number->second)) link.parent = &tables.at(number->second);
    }
    return link;
}

void matchForeignKeys(const SchemaDiff& diff, TablePlans& tables) {
    for (auto& entry : tables) {
        auto& table = entry.second;
        auto unmatched = table.from.foreign_keys;
        for (const auto& key : table.to.foreign_keys) {
            auto& link = table.links.emplace_back(linkFor(key, diff, tables));
            const auto old =
                std::ranges::find_if(unmatched, [&](const ForeignKey& each) { return corresponds(each, link, table); });
            if (old == unmatched.end()) {
                if (!proveToSource(link, table)) proveNew(link, table);
                continue;
            }
            link.old = *old;
            link.proven = isProven(link, table);
            link.to_parent = formula::Join{old->target};
            for (std::size_t i = 0; i < old->columns.size(); ++i)
                link.to_parent->on.emplace_back(old->columns[i], old->target_columns[i]);
            unmatched.erase(old);
        }
        for (auto& link : table.links)
            link.proven = link.proven || (table.spans_tables && followsItsParent(link, table));
        for (const auto& old : unmatched) table.links.push_back({.old = old});
    }
}

}  // namespace remold::migration
