#include "migrate/src/diff/relocations.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/diff/origins.hpp"
#include "migrate/src/table/row_key.hpp"

namespace remold::migration {
namespace {

using formula::excerpt;
using schema::Property;
using schema::Table;

/// Whether the table has nothing but its key and the relocated properties; or those, for a table that is looked up.
bool holdsOnlyRelocated(const Table& table, const std::vector<PropertyPair>& pairs) {
    const auto is_relocated = [&](const Property& property) {
        return std::ranges::any_of(
            pairs, [&](const PropertyPair& pair) { return pair.relocation && pair.relocation->property == &property; });
    };
    return std::ranges::any_of(table.properties, is_relocated) &&
           std::ranges::all_of(table.properties, [&](const Property& property) {
               return is_relocated(property) || property.formula || std::ranges::count(table.key, property.name) > 0;
           });
}

bool holdsSameKeys(const Property& from, const Property& to) {
    return from.type.kind == to.type.kind && from.type.collation == to.type.collation && fitsIn(from.type, to.type);
}

class RelocationFinder {
public:
    RelocationFinder(SchemaDiff& diff, const Request& request)
        : diff_(diff), request_(request), file_((request.undoing() ? request.from : request.to).model()) {}

    void run() {
        for (auto& table : diff_.tables) {
            if (table.from == nullptr || table.to == nullptr) continue;
            for (const auto& pair : table.properties) {
                if (pair.converts && !pair.to->lookup.empty()) relocateLookedUp(table, *pair.to);
            }
        }
        for (auto& table : diff_.tables) {
            if (table.origin) relocateSplit(table);
        }
        for (auto& table : diff_.tables) {
            if (table.origin && !request_.undoing()) findEarlierRows(table);
        }
    }

private:
    static bool canRelocate(const PropertyPair& pair) {
        return pair.revert == nullptr && !pair.relocation && !pair.from->formula && pair.from->sql.generated.empty();
    }

    /// `name = color` says that the way back is `color = color.name`. So does a formula that only tidies a text up.
    void relocateLookedUp(TablePair& table, const Property& reference) const {
        const auto& target = file_.at(reference.reference->table);
        for (const auto& part : reference.lookup) {
            std::set<std::string> names;
            addNames(part.formula, names);
            const auto* old = names.size() == 1 ? table.from->find(*names.begin()) : nullptr;
            const auto* property = target.find(part.property);
            if (old == nullptr || property == nullptr || !property->isStored()) continue;
            const bool texts = old->type.kind == formula::Kind::String && property->type.kind == formula::Kind::String;
            auto& pair = *std::ranges::find(table.properties, old, &PropertyPair::from);
            if ((texts || namedBy(part.formula, *table.from) != nullptr) && canRelocate(pair) &&
                (pair.to == nullptr || pair.to == &reference))
                pair.relocation = Relocation{&target, property, &reference};
        }
    }

    /// Whether every row can be found by the key that it had. A ref that is a key follows whatever happens to its
    /// target.
    bool keysStay() const {
        return std::ranges::all_of(diff_.tables, [](const TablePair& table) {
            const auto changes = [&](const PropertyPair& pair) {
                return pair.to != nullptr && std::ranges::count(table.to->key, pair.to->name) > 0 &&
                       (pair.from == nullptr || pair.converts || !holdsSameKeys(*pair.from, *pair.to));
            };
            return table.from == nullptr || table.to == nullptr ||
                   (table.deduplicated.empty() && std::ranges::none_of(table.properties, changes));
        });
    }

    /// From `rest`, which the source becomes, to a table that has the same key, and so at most one row for each.
    std::optional<formula::Join> joinToPart(const TablePair& rest, const TablePair& origin) const {
        const auto& key = origin.to->key;
        if (rest.to == nullptr || key.empty() || key.size() != origin.from->key.size() ||
            key.size() != rest.to->key.size())
            return std::nullopt;
        formula::Join join{origin.to->name};
        for (const auto& name : origin.from->key) {
            const auto* old = &origin.from->at(name);
            const auto part = std::ranges::find_if(origin.properties, [&](const PropertyPair& each) {
                return each.from == old && std::ranges::count(key, each.to->name) > 0;
            });
            if (part == origin.properties.end()) return std::nullopt;
            const auto& reference = part->to->reference;
            if (key.size() == 1 && reference && reference->table == rest.name()) {
                join.on.emplace_back(primaryKey(*rest.to).front().column, *part->to->column);
                return join;
            }
            // With the same key and no ref, it can also be an archive for the rows that are dropped.
            if (rest.losesRows()) return std::nullopt;
            const auto* now = std::ranges::find(rest.properties, old, &PropertyPair::from)->to;
            if (now == nullptr || std::ranges::count(rest.to->key, now->name) == 0 || !holdsSameKeys(*old, *part->to) ||
                !keysStay())
                return std::nullopt;
            join.on.emplace_back(*now->column, *part->to->column);
        }
        return join;
    }

    void relocateSplit(TablePair& table) const {
        const auto& origin = *table.origin;
        const auto rest = std::ranges::find(diff_.tables, origin.from, &TablePair::from);
        const auto to_part = rest != diff_.tables.end() ? joinToPart(*rest, origin) : std::nullopt;
        for (const auto& property : origin.to->properties) {
            for (const auto& revert : property.reverts) {
                if (!to_part)
                    file_.fail(revert.span,
                               "in a table that @from fills, @revert needs a row to go back to; give the "
                               "table the key of its source, or remove it");
                revertedBy(revert, *rest).relocation = Relocation{origin.to, &property, nullptr, *to_part, &revert};
            }
        }
        if (!to_part) return;
        for (auto& pair : rest->properties) {
            const auto taker = std::ranges::find(origin.properties, pair.from, &PropertyPair::from);
            if (pair.to != nullptr || taker == origin.properties.end() || !canRelocate(pair)) continue;
            // What another column type makes of a value, as when a CHAR trims it, cannot be foreseen.
            if (taker->to->isStored() && (taker->to->sql.type.empty() || taker->to->sql.type == pair.from->sql.type))
                pair.relocation = Relocation{origin.to, taker->to, nullptr, *to_part};
        }
        table.origin->split_from = std::make_shared<TablePair>(*rest);
    }

    PropertyPair& revertedBy(const schema::Assignment& revert, TablePair& rest) const {
        auto& pair = pairNamedBy(revert, *rest.from, rest.properties, file_);
        if (pair.to != nullptr || !canRelocate(pair))
            file_.fail(revert.span, fmt::format("{} stays, is computed or has another way back, so it needs no @revert",
                                                excerpt(revert.property)));
        return pair;
    }

    /// A redo fills a table anew if the rollback has taken values back from it, or if its rows have to go with those of
    /// its source. Any other comes back as it was.
    void findEarlierRows(TablePair& table) const {
        const auto& put_aside = request_.setAside().dropped_tables;
        if (!put_aside.contains(table.name())) return;
        auto& origin = *table.origin;
        const auto& to = *table.to;
        const bool gave_back = std::ranges::any_of(diff_.tables, [&](const TablePair& other) {
            return std::ranges::any_of(other.properties, [&](const PropertyPair& pair) {
                return pair.relocation && pair.relocation->table == &to;
            });
        });
        const auto& rest = origin.split_from;
        const auto* reference = rest && to.key.size() == 1 ? &to.at(to.key.front()).reference : nullptr;
        const bool is_tied = reference != nullptr && *reference && (*reference)->table == rest->name();
        const auto is_number = [&](const Property& each) {
            return each.auto_increment && to.key == std::vector{each.name};
        };
        // What no row alone decides would not be the same again.
        const bool can_merge = (gave_back || is_tied) && !origin.losesRows() &&
                               std::ranges::none_of(to.properties, [&](const Property& each) {
                                   return each.derivation == schema::Derivation::Overridable ||
                                          (each.auto_increment && !is_number(each)) ||
                                          (origin.isDistinct() && !each.lookup.empty());
                               });
        if (can_merge && origin.isDistinct() && std::ranges::any_of(to.properties, is_number) &&
            !origin.sourceOf(to.key.front()).readsOldRow()) {
            origin.earlier = {put_aside.at(to.name), {{std::string(row_number), primaryKey(to).front().column}}};
        } else if (can_merge && rest && keysStay()) {
            origin.earlier = {put_aside.at(to.name), joinToPart(*rest, origin)->on};
            const auto key = primaryKey(*origin.from);
            for (std::size_t i = 0; i < key.size(); ++i) origin.earlier->on[i].first = key[i].column;
        } else if (!rest || !holdsOnlyRelocated(to, rest->properties)) {
            table.origin.reset();
        }
    }

    SchemaDiff& diff_;
    const Request& request_;
    const schema::Model& file_;
};

}  // namespace

void findRelocations(SchemaDiff& diff, const Request& request) {
    RelocationFinder(diff, request).run();
}

bool isTakenBackWhole(const Table& table, const SchemaDiff& diff) {
    return std::ranges::any_of(diff.tables,
                               [&](const TablePair& each) { return holdsOnlyRelocated(table, each.properties); });
}

}  // namespace remold::migration
