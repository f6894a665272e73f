#include "migrate/src/diff/references.hpp"

#include <algorithm>

#include "formula/src/values/text.hpp"

namespace remold::migration {
namespace {

using schema::Property;
using Properties = std::vector<const Property*>;

/// By name, since the origin of a @distinct table has a copy of its source's properties.
bool isNamed(const Property* property, const std::string& name) {
    return property != nullptr && property->name == name;
}

class ReferenceFinder {
public:
    explicit ReferenceFinder(SchemaDiff& diff) : diff_(diff) {}

    void run() {
        for (auto& table : diff_.tables) {
            auto& rows = table.origin() != nullptr ? *table.origin() : table;
            if (rows.from == nullptr || rows.to == nullptr || table.isAdopted()) continue;
            for (const auto& key : foreignKeysOf(*rows.to)) add(key, rows);
        }
        for (auto& table : diff_.tables) {
            for (const auto& other : diff_.tables) {
                if (other.origin() == nullptr) continue;
                for (const auto& reference : other.origin()->references) addRelocated(reference, table);
            }
        }
    }

private:
    /// nullptr for a table whose keys do not come from old ones.
    const TablePair* parentNamed(const std::string& name) const {
        const auto found = std::ranges::find_if(
            diff_.tables, [&](const TablePair& each) { return each.to != nullptr && each.to->name == name; });
        return found == diff_.tables.end() || found->isAdopted() || found->filling().isDistinct() ? nullptr : &*found;
    }

    void add(const schema::ForeignKey& key, TablePair& table) const {
        const auto* parent = parentNamed(key.reference.table);
        if (parent == nullptr || parent->filling().from == nullptr) return;
        auto referred = referredProperties(key, *parent->to);
        if (!isUniqueKey(referred, *parent->to)) return;
        // A part that its row owns has that row's key, in both directions.
        if (const auto* origin = parent->origin();
            origin != nullptr && std::get<table_kind::Origin>(origin->kind).is_owned && key.target_columns.empty()) {
            parent = &diff_.tables[std::get<table_kind::Origin>(origin->kind).source];
            referred = {&parent->to->at(parent->to->key.front())};
        }

        Reference reference{parent->number};
        for (std::size_t i = 0; i < referred.size(); ++i) {
            const auto& pair = table.sourceOf(key.properties[i]);
            reference.parts.push_back({pair.from, pair.to, nullptr, referred[i]});
        }
        findOldKey(reference, table, parent->filling());
        Properties old_key;
        for (const auto& part : reference.parts) {
            if (part.parent_from != nullptr) old_key.push_back(part.parent_from);
        }
        if (!isUniqueKey(old_key, *parent->filling().from)) return;
        for (auto& part : reference.parts) {
            // An old value that is no key is not one on the way back either.
            const auto& pair = table.sourceOf(part.to->name);
            const bool held_keys = part.from != nullptr && part.parent_from != nullptr &&
                                   canHoldKeys(part.from->type, part.parent_from->type) &&
                                   (!pair.looksUp() || (part.from->reference && !isRelocation(pair.down)));
            if (!held_keys) part.from = nullptr;
            // A value that would follow itself, as in (tenant, boss) -> (tenant, id), stays its own.
            if (leadsTo(part.parent_to, part.to)) part.parent_to = nullptr;
        }
        table.references.push_back(std::move(reference));
    }

    /// The old key is what the old foreign key referred to. Without one, it is the key of the parent, if that is one
    /// property before and after; and otherwise what the new key is made from.
    static void findOldKey(Reference& reference, const TablePair& table, const TablePair& parent) {
        auto& parts = reference.parts;
        for (const auto& old : foreignKeysOf(*table.from)) {
            const auto is_carried = [&](const std::string& name) {
                return std::ranges::any_of(parts, [&](const auto& part) { return isNamed(part.from, name); });
            };
            if (old.reference.table != parent.from->name || !std::ranges::all_of(old.properties, is_carried)) continue;
            const auto referred = referredProperties(old, *parent.from);
            for (auto& part : parts) {
                for (std::size_t i = 0; i < referred.size(); ++i) {
                    if (isNamed(part.from, old.properties[i])) part.parent_from = referred[i];
                }
            }
            return;
        }
        for (auto& part : parts) part.parent_from = parent.sourceOf(part.parent_to->name).from;
        // A part can name its row by what becomes that row's key.
        const bool has_own_row =
            table.isOrigin() && parts.front().from != nullptr && parts.front().from == parts.front().parent_from;
        if (parent.to->key == std::vector{parts.front().parent_to->name} && parts.size() == 1 &&
            parent.from->key.size() == 1 && !has_own_row)
            parts.front().parent_from = &parent.from->at(parent.from->key.front());
    }

    /// Whether `property` is `goal`, or follows it through the references that are known so far.
    bool leadsTo(const Property* property, const Property* goal) const {
        if (property == nullptr || property == goal) return property == goal;
        for (const auto& table : diff_.tables) {
            for (const auto& reference : table.filling().references) {
                const auto leads = [&](const auto& part) {
                    return part.to == property && leadsTo(part.parent_to, goal);
                };
                if (std::ranges::any_of(reference.parts, leads)) return true;
            }
        }
        return false;
    }

    /// Gives the table the reference of another, if its own old properties come back from there.
    static void addRelocated(Reference reference, TablePair& table) {
        for (auto& part : reference.parts) {
            const auto moved = std::ranges::find(table.properties, part.to,
                                                 [](const PropertyPair& each) { return relocatedTo(each.down); });
            if (moved == table.properties.end()) return;
            part.from = moved->from;
            part.to = nullptr;
        }
        table.references.push_back(std::move(reference));
    }

    SchemaDiff& diff_;
};

}  // namespace

void findReferences(SchemaDiff& diff) {
    ReferenceFinder(diff).run();
}

bool canHoldKeys(const formula::Type& type, const formula::Type& key) {
    return type.kind == key.kind || (type.isNumber() && key.isNumber());
}

bool isReferredTo(const Property& property, const SchemaDiff& diff) {
    return std::ranges::any_of(diff.tables, [&](const TablePair& table) {
        return std::ranges::any_of(table.filling().references, [&](const Reference& reference) {
            return std::ranges::count(reference.parts, &property, &Reference::Part::parent_to) > 0;
        });
    });
}

std::vector<schema::ForeignKey> foreignKeysOf(const schema::Table& table) {
    std::vector<schema::ForeignKey> keys;
    for (const auto& property : table.properties) {
        if (property.reference) keys.push_back({{property.name}, *property.reference});
    }
    keys.insert(keys.end(), table.sql.foreign_keys.begin(), table.sql.foreign_keys.end());
    return keys;
}

Properties referredProperties(const schema::ForeignKey& key, const schema::Table& target) {
    if (key.target_columns.empty()) return {&target.at(target.key.front())};
    Properties referred;
    for (const auto& column : key.target_columns) {
        const auto found = std::ranges::find_if(target.properties, [&](const Property& each) {
            return each.column && formula::equalsIgnoringCase(*each.column, column);
        });
        if (found == target.properties.end()) return {};
        referred.push_back(&*found);
    }
    return referred;
}

bool isUniqueKey(const Properties& properties, const schema::Table& table) {
    const auto covers = [&](const std::vector<std::string>& names) {
        return !names.empty() && std::ranges::all_of(names, [&](const std::string& name) {
            return std::ranges::any_of(properties, [&](const Property* each) { return isNamed(each, name); });
        });
    };
    return covers(table.key) || std::ranges::any_of(table.indexes, [&](const schema::Index& index) {
               return index.unique && index.expressions.empty() && covers(index.properties);
           });
}

}  // namespace remold::migration
