#include "migrate/src/diff/relocations.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/diff/matching.hpp"
#include "migrate/src/diff/origins.hpp"
#include "migrate/src/diff/references.hpp"

namespace remold::migration {
namespace {

using formula::excerpt;
using schema::Property;

bool canRelocate(const PropertyPair& pair) {
    return isOneOf<source::InverseRules>(pair.down) && !pair.from->formula && pair.from->sql.generated.empty();
}

/// `name = color` says that the way back is `color = color.name`. So does a formula that only tidies a text up.
void relocateLookedUp(TablePair& table, const Property& reference, const schema::Model& file) {
    const auto& target = file.at(reference.reference->table);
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
            pair.down = source::LookedUp{&target, property, &reference};
    }
}

/// The join from `rest`, which the source becomes, to a part whose key is a foreign key to the row that it comes from.
std::optional<formula::Join> joinToOwned(const TablePair& rest, const TablePair& origin) {
    const auto is_own_row = [&](const std::string& name, const Property* referred) {
        const auto* old = origin.sourceOf(name).from;
        const auto* own = &origin.to->at(name);
        // A name is a formula, and no copy, where the key gets a type that only the server knows.
        const auto* read = old == nullptr && own->convert ? namedBy(*own->convert, *origin.from) : old;
        const bool by_old_key = read != nullptr && own->reference && origin.from->key == std::vector{read->name};
        return by_old_key || (old != nullptr && old == rest.sourceOf(referred->name).from);
    };
    for (const auto& key : foreignKeysOf(*origin.to)) {
        if (key.reference.table != rest.name() || !std::ranges::is_permutation(key.properties, origin.to->key))
            continue;
        const auto referred = referredProperties(key, *rest.to);
        if (!isUniqueKey(referred, *rest.to)) continue;
        formula::Join join{origin.to->name};
        for (std::size_t i = 0; i < referred.size() && is_own_row(key.properties[i], referred[i]); ++i)
            join.on.emplace_back(*referred[i]->column, *origin.to->at(key.properties[i]).column);
        if (join.on.size() == referred.size()) return join;
    }
    return std::nullopt;
}

/// For a part whose key is a copy of its source's. Nothing for any other table.
std::optional<source::PartKey> copiedKey(const TablePair& rest, const TablePair& origin) {
    if (origin.to->key.empty() || origin.to->key.size() != origin.from->key.size()) return std::nullopt;
    const auto refers = [](const Property* property, const schema::Table& table) {
        return std::ranges::any_of(foreignKeysOf(table), [&](const schema::ForeignKey& key) {
            return std::ranges::count(key.properties, property->name) > 0;
        });
    };
    source::PartKey key{formula::Join{origin.to->name}};
    for (const auto& name : origin.from->key) {
        const auto* old = &origin.from->at(name);
        const auto copy = std::ranges::find_if(origin.properties, [&](const PropertyPair& each) {
            return each.from == old && std::ranges::count(origin.to->key, each.to->name) > 0;
        });
        if (copy == origin.properties.end()) return std::nullopt;
        key.copies.emplace_back(old, copy->to);
        // Both have the same values if the rules give them from the same column, and neither follows a parent.
        const auto& now = *rest.successorOf(old);
        const bool same = now.to != nullptr && now.to->column && !now.converts() && now.to->type == copy->to->type &&
                          now.to->sql.type == copy->to->sql.type && !refers(now.to, *rest.to) &&
                          !refers(copy->to, *origin.to);
        if (!same) key.join.reset();
        if (key.join) key.join->on.emplace_back(*now.to->column, *copy->to->column);
    }
    return key;
}

PropertyPair& revertedBy(const schema::Assignment& revert, TablePair& rest, const schema::Model& file) {
    auto& pair = pairNamedBy(revert, *rest.from, rest.properties, file);
    if (pair.to != nullptr || !canRelocate(pair))
        file.fail(revert.span, fmt::format("{} stays, is computed or has another way back, so it needs no @revert",
                                           excerpt(revert.property)));
    return pair;
}

/// The first property of the part that copies the old one. Into a type that only the server knows, it takes a @convert.
const PropertyPair* takerOf(const Property* old, const TablePair& origin) {
    if (const auto* copy = origin.successorOf(old)) return copy;
    const auto found = std::ranges::find_if(origin.properties, [&](const PropertyPair& each) {
        return old != nullptr && each.to->convert && namedBy(*each.to->convert, *origin.from) == old;
    });
    return found == origin.properties.end() ? nullptr : &*found;
}

/// Release 0.1 took a value that went into a column of another SQL type for dropped, and kept it as such.
bool canGoBack(const Property& from, const Property& taker, const Request& request) {
    const bool is_of_earlier_run =
        request.isBegunEarlier() || (request.taken_back && request.taken_back->revision < baseline_revision);
    return taker.isStored() && (!is_of_earlier_run || taker.sql.type.empty() || taker.sql.type == from.sql.type);
}

void relocateSplit(TablePair& origin, TablePair& rest, const schema::Model& file, const Request& request) {
    std::optional<source::PartKey> key;
    if (rest.to != nullptr && !origin.isDistinct()) {
        const auto join = joinToOwned(rest, origin);
        std::get<table_kind::Origin>(origin.kind).is_owned = join.has_value();
        key = join ? source::PartKey{join} : copiedKey(rest, origin);
    }
    for (const auto& property : origin.to->properties) {
        for (const auto& revert : property.reverts) {
            if (!key)
                file.fail(revert.span,
                          "in a table that @from fills, @revert needs a row to go back to; give the "
                          "table the key of its source, or remove it");
            revertedBy(revert, rest, file).down = source::Part{origin.to, &property, *key, &revert};
        }
    }
    if (!key) return;
    for (auto& pair : rest.properties) {
        const auto* taker = takerOf(pair.from, origin);
        if (pair.to != nullptr || taker == nullptr || !canRelocate(pair)) continue;
        // The old key leads to the part, and gives the references theirs, so it cannot come from either.
        const bool leads =
            !key->join || taker->to->reference || std::ranges::count(origin.to->key, taker->to->name) > 0;
        if (leads && std::ranges::count(rest.from->key, pair.from->name) > 0) continue;
        if (canGoBack(*pair.from, *taker->to, request)) pair.down = source::Part{origin.to, taker->to, *key};
    }
}

}  // namespace

void findRelocations(SchemaDiff& diff, const schema::Model& file, const Request& request) {
    for (auto& table : diff.tables) {
        if (table.from == nullptr || table.to == nullptr) continue;
        for (const auto& pair : table.properties) {
            if (pair.looksUp()) relocateLookedUp(table, *pair.to, file);
        }
    }
    for (const auto& table : diff.tables) {
        if (auto* origin = table.origin())
            relocateSplit(*origin, diff.tables[std::get<table_kind::Origin>(origin->kind).source], file, request);
    }
}

bool isRelocationTarget(const Property& property, const SchemaDiff& diff) {
    return std::ranges::any_of(diff.tables, [&](const TablePair& table) {
        return std::ranges::any_of(table.properties, [&](const PropertyPair& pair) {
            return relocatedTo(pair.up) == &property || relocatedTo(pair.down) == &property;
        });
    });
}

bool isTakenBackWhole(const schema::Table& table, const SchemaDiff& diff) {
    const auto goes_back = [&](const Property& property) { return isRelocationTarget(property, diff); };
    return std::ranges::any_of(table.properties, goes_back) &&
           std::ranges::all_of(table.properties, [&](const Property& property) {
               return goes_back(property) || property.formula || std::ranges::count(table.key, property.name) > 0;
           });
}

}  // namespace remold::migration
