#include "migrate/src/diff/diff.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/diff/notification_pairs.hpp"
#include "migrate/src/diff/origins.hpp"
#include "migrate/src/diff/relocations.hpp"
#include "migrate/src/table/helper_tables.hpp"

namespace remold::migration {
namespace {

using formula::excerpt;

/// Pairs old tables or properties with new ones: by a @rename not yet applied, else by name, else by column.
template <class Item>
std::vector<std::pair<const Item*, const Item*>> match(const std::vector<Item>& olds, const std::vector<Item>& news,
                                                       const schema::Model& file) {
    std::map<std::string_view, const Item*> unclaimed;
    for (const auto& item : olds) unclaimed[item.name] = &item;
    const auto stored = unclaimed;
    const auto claim = [&](std::string_view name) {
        const auto node = unclaimed.extract(name);
        return node ? node.mapped() : nullptr;
    };

    std::vector<std::pair<const Item*, const Item*>> pairs;
    for (const auto& item : news) {
        const auto namesake = stored.find(item.name);
        const bool done = namesake != stored.end() && namesake->second->renamed_from == item.renamed_from;
        const bool renames = item.renamed_from && !done && stored.contains(*item.renamed_from);
        pairs.emplace_back(renames ? claim(*item.renamed_from) : nullptr, &item);
        if (renames && pairs.back().first == nullptr) {
            file.fail(item.span, fmt::format("{} is renamed twice; keep one @rename, and copy with @convert",
                                             excerpt(*item.renamed_from)));
        }
    }
    for (auto& pair : pairs) {
        if (pair.first == nullptr) pair.first = claim(pair.second->name);
    }
    if constexpr (std::same_as<Item, schema::Property>) {
        // `shop_id: int` and `shop: ref(shops)` are the same column.
        for (auto& pair : pairs) {
            const auto has_column = [&](const auto& old) { return old.second->column == pair.second->column; };
            const auto owner = std::ranges::find_if(unclaimed, has_column);
            if (pair.first == nullptr && pair.second->column && owner != unclaimed.end())
                pair.first = claim(owner->first);
        }
    }

    // A misspelt @rename would otherwise drop the table or property that it was meant to keep.
    std::vector<std::string> dropped;
    dropped.reserve(unclaimed.size());
    for (const auto& entry : unclaimed) dropped.emplace_back(entry.first);
    for (const auto& [from, to] : pairs) {
        if (from != nullptr || !to->renamed_from || dropped.empty() || stored.contains(to->name)) continue;
        file.fail(to->span, fmt::format("there is no {} in the database to rename to {}, and {} would be dropped{}",
                                        excerpt(*to->renamed_from), excerpt(to->name), excerpt(dropped.front()),
                                        formula::nearest(*to->renamed_from, dropped)
                                            ? formula::suggestion(*to->renamed_from, dropped)
                                            : "; correct the @rename or remove it"));
    }
    for (const auto& item : olds) {
        if (unclaimed.contains(item.name)) pairs.emplace_back(&item, nullptr);
    }
    return pairs;
}

void matchRevert(const schema::Assignment& revert, const schema::Table& old_table, std::vector<PropertyPair>& pairs,
                 const schema::Model& file) {
    const auto fail = [&](std::string_view reason) {
        file.fail(revert.span, fmt::format("{} {}", excerpt(revert.property), reason));
    };
    auto& pair = pairNamedBy(revert, old_table, pairs, file);
    if (pair.from->formula || !pair.from->sql.generated.empty()) fail("is computed, so it needs no @revert");
    if (pair.to != nullptr && !pair.converts) fail("is neither dropped nor converted, so its own values go back");
    if (pair.revert != nullptr) fail("is named by two @revert; keep one");
    pair.revert = &revert;
}

std::vector<PropertyPair> matchProperties(const schema::Table* from, const schema::Table* to,
                                          const schema::Model& file) {
    const std::vector<schema::Property> none;
    std::vector<PropertyPair> pairs;
    for (const auto& [before, after] :
         match(from != nullptr ? from->properties : none, to != nullptr ? to->properties : none, file)) {
        const bool converts =
            from != nullptr && after != nullptr && (after->convert || !after->lookup.empty()) &&
            (before == nullptr || before->convert != after->convert || before->lookup != after->lookup);
        const bool by_server = before == nullptr && !converts && !after->sql.default_value.empty();
        pairs.push_back({.from = before, .to = after, .converts = converts, .by_server = by_server});
    }
    for (const auto& pair : pairs) {
        if (!pair.converts) continue;
        for (const auto& revert : pair.to->reverts) matchRevert(revert, *from, pairs, file);
    }
    return pairs;
}

/// Notes which of @drop_rows and @keep_first are new.
void matchRowFilters(TablePair& table) {
    table.drops_rows = table.to->drop_rows && table.to->drop_rows != table.from->drop_rows;
    for (const auto& index : table.to->indexes) {
        const auto has_acted = [&](const schema::Index& old) {
            return old == index && old.keep_first == index.keep_first;
        };
        if (!index.keep_first.empty() && std::ranges::none_of(table.from->indexes, has_acted))
            table.deduplicated.push_back(&index);
    }
}

std::vector<TablePair> matchTables(const schema::Model& from, const schema::Model& to) {
    std::vector<TablePair> pairs;
    for (const auto& [before, after] : match(from.tables, to.tables, to)) {
        auto& pair = pairs.emplace_back(TablePair{before, after, &from, matchProperties(before, after, to)});
        pair.number = pairs.size() - 1;
        if (before != nullptr && after != nullptr) matchRowFilters(pair);
    }
    return pairs;
}

/// Turns a migration's pair around for its rollback. Diffing the schemas the other way would be wrong: the old file's
/// @rename and @convert were applied long ago.
void reverse(TablePair& table, const Request& request) {
    std::swap(table.from, table.to);
    table.from_model = &request.from.model();
    table.origin.reset();
    table.drops_rows = false;
    table.deduplicated.clear();
    for (auto& property : table.properties) {
        property = {.from = property.to,
                    .to = property.from,
                    .converts = property.revert != nullptr || property.relocation,
                    .revert = property.revert,
                    .relocation = property.relocation,
                    .undoes_convert = property.converts};
    }
    std::ranges::stable_sort(table.properties, [](const PropertyPair& a, const PropertyPair& b) {
        return a.to != nullptr && (b.to == nullptr || a.to < b.to);
    });
}

/// A table that was put aside has the layout that it is to have again.
void revive(TablePair& table, const Request& request) {
    table.revived = true;
    table.from = table.to;
    table.from_model = &request.to.model();
    for (auto& property : table.properties) property = {property.to, property.to};
}

}  // namespace

const PropertyPair& TablePair::sourceOf(std::string_view new_property) const {
    return *std::ranges::find(properties, &to->at(new_property), &PropertyPair::to);
}

PropertyPair& pairNamedBy(const schema::Assignment& revert, const schema::Table& old_table,
                          std::vector<PropertyPair>& pairs, const schema::Model& file) {
    const auto* old = old_table.find(revert.property);
    if (old == nullptr) {
        file.fail(revert.span, fmt::format("@revert names a property as it was before this migration, and then {}",
                                           old_table.whyMissing(revert.property)));
    }
    return *std::ranges::find(pairs, old, &PropertyPair::from);
}

std::string droppedName(const TablePair& table, const Request& request) {
    return helperTable(HelperRole::Dropped, request.run, table.number);
}

SchemaDiff diff(const Request& request) {
    const auto& from = request.from.model();
    const auto& to = request.to.model();
    SchemaDiff result{.tables = request.undoing() ? matchTables(to, from) : matchTables(from, to)};

    pairOrigins(result, request);
    findRelocations(result, request);

    std::set<std::string> taken;
    for (const auto& table : from.tables) taken.insert(formula::lowercase(table.name));
    for (std::size_t i = 0; i < result.tables.size(); ++i) {
        auto& table = result.tables[i];
        table.adopted = request.facts.adopted.contains(table.name());
        if (request.undoing()) reverse(table, request);
        const auto& put_aside = request.setAside().dropped_tables;
        if (table.from == nullptr && !table.origin && put_aside.contains(table.to->name)) {
            revive(table, request);
            table.physical = put_aside.at(table.to->name);
        } else if (table.adopted) {
            table.physical = table.name();
        } else if (table.from != nullptr) {
            table.physical = table.from->name;
        } else {
            const bool free = !taken.contains(formula::lowercase(table.to->name));
            table.physical = free ? table.to->name : helperTable(HelperRole::New, request.run, i);
        }
        if (table.to != nullptr) result.by_new_name[table.to->name] = i;
    }
    pairNotificationTables(result, request);
    return result;
}

}  // namespace remold::migration
