#include "migrate/src/expansion/breaks.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/printing/print.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/convert/formulas.hpp"
#include "migrate/src/expansion/twins.hpp"
#include "schema/src/sql_type.hpp"

namespace remold::migration {
namespace {

using formula::excerpt;
using schema::Property;

constexpr std::string_view new_meaning =
    "one name cannot have two meanings at once; give the new one another name, and any @convert a @revert";
constexpr std::string_view between_tables =
    "no trigger can keep two tables in step; deploy code that writes both, or time the swap with --prepare";
constexpr std::string_view of_key =
    "a key cannot have two forms at once; change it in a migration of its own, and time the swap with --prepare";

bool has(const std::vector<std::string>& names, const std::string& name) {
    return std::ranges::count(names, name) > 0;
}

std::string typeText(Property property) {
    property.type.nullable = false;
    return printType(property);
}

/// Empty if its name stands for the same as before.
std::string fateOf(const PropertyPair& pair) {
    if (pair.to == nullptr)
        return isOneOf<source::Revert>(pair.down) ? "is converted into other properties" : "is dropped";
    std::vector<std::string> parts;
    if (pair.from->name != pair.to->name) parts.push_back("is renamed to " + excerpt(pair.to->name));
    if (pair.converts()) {
        parts.push_back(pair.to->convert ? fmt::format("is converted with @convert({})", print(*pair.to->convert))
                                         : "is looked up anew");
    } else if (!isSameKind(pair.from->type, pair.to->type)) {
        parts.push_back(fmt::format("is converted from {} to {}", typeText(*pair.from), typeText(*pair.to)));
    }
    return fmt::to_string(fmt::join(parts, " and "));
}

bool followsConvertedKey(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff) {
    return std::ranges::any_of(table.references, [&](const Reference& reference) {
        const auto part = std::ranges::find(reference.parts, pair.from, &Reference::Part::from);
        const auto* key =
            part == reference.parts.end() ? nullptr : diff.tables[reference.parent].successorOf(part->parent_from);
        return key != nullptr && key->to != nullptr && (key->converts() || part->parent_to != key->to);
    });
}

/// How it passes from the application to a formula or back; empty if it does not.
std::string handOverOf(const Property& from, const Property& to) {
    const auto is_overridable = [](const Property& each) { return each.derivation == schema::Derivation::Overridable; };
    if (isWritten(&to)) return isWritten(&from) ? "" : "is no longer computed";
    if (is_overridable(to)) return isWritten(&from) ? "is computed until it is written" : "";
    return isWritten(&from) || is_overridable(from) ? "can no longer be written" : "";
}

/// What a property that both layouts have no longer takes; empty if nothing.
std::string tighteningOf(const Property& from, const Property& to) {
    const auto is_allowed = [&](const Value& value) { return std::ranges::count(to.choices, value) > 0; };
    if (auto hand_over = handOverOf(from, to); !hand_over.empty()) return hand_over;
    if (from.column && !to.column) return "is no longer a column";
    if (from.isImplicit() && !to.isImplicit()) return "is no longer a key of _data";
    if (!holdsAllOf(to, from)) return fmt::format("is narrowed from {} to {}", typeText(from), typeText(to));
    if (!isWritten(&to)) return isDemanded(to) && !isDemanded(from) ? "becomes a required column" : "";
    if (from.type.nullable && !to.type.nullable) return "becomes required";
    if (isDemanded(to) && !isDemanded(from)) return "loses its default";
    if ((to.check && to.check != from.check) || (!to.sql.check.empty() && to.sql.check != from.sql.check) ||
        (!to.choices.empty() && (from.choices.empty() || !std::ranges::all_of(from.choices, is_allowed))) ||
        (to.reference && !from.reference))
        return "gets a new rule";
    return "";
}

class BreakFinder {
public:
    BreakFinder(const TablePair& table, const Opposite& whole, std::vector<Break>& breaks)
        : table_(table), whole_(whole), breaks_(breaks) {}

    void run() {
        if (table_.to == nullptr) return add("", "the table is dropped");
        const bool takes_name = whole_.request.from.model().find(table_.name()) != nullptr &&
                                (table_.from == nullptr || table_.from->name != table_.name());
        if (table_.origin() != nullptr)
            return add("", "the table is filled from " + excerpt(table_.origin()->from->name), between_tables);
        if (table_.from == nullptr) return takes_name ? add("", "the name goes to a new table", new_meaning) : void();
        if (table_.from->name != table_.name())
            add("", fmt::format("the table is renamed from {}", excerpt(table_.from->name)),
                takes_name ? new_meaning : "");
        for (const auto& pair : table_.properties) look(pair);
        lookAtRules();
    }

private:
    void add(const std::string& property, std::string reason, std::string_view obstacle = "") {
        breaks_.push_back({table_.name(), property, std::move(reason), obstacle.empty(), std::string(obstacle)});
    }

    void look(const PropertyPair& pair) {
        const auto& name = (pair.to != nullptr ? pair.to : pair.from)->name;
        auto reason = pair.from != nullptr ? fateOf(pair) : isDemanded(*pair.to) ? "is new and required" : "";
        if (isShared(pair) && pair.from->column != pair.to->column && pair.from->column && pair.to->column &&
            reason.empty())
            reason = "gets the column " + excerpt(*pair.to->column);
        if (isShared(pair) && reason.empty()) reason = tighteningOf(*pair.from, *pair.to);
        const auto obstacle = isShared(pair) ? obstacleToSharing(pair) : obstacleToTwins(pair);
        if (reason.empty() && pair.from == nullptr && !obstacle.empty()) reason = "is new";
        if (!reason.empty())
            add(name, fmt::format("{} {}", excerpt((pair.from != nullptr ? pair.from : pair.to)->name), reason),
                obstacle);
    }

    std::string obstacleToSharing(const PropertyPair& pair) const {
        const auto& from = *pair.from;
        const auto& to = *pair.to;
        if (!handOverOf(from, to).empty())
            return "one name cannot stand both for a formula and for what is written; give the new one another name";
        const bool has_other_column =
            from.column && to.column && !formula::equalsIgnoringCase(*from.column, *to.column);
        if (!pair.converts() && isSameKind(from.type, to.type) && !has_other_column) return "";
        return std::string(has(table_.from->key, from.name) ? of_key : new_meaning);
    }

    bool clashes(const Property& added) const {
        return std::ranges::any_of(table_.from->properties, [&](const Property& old) {
            return isShared({&old, &added});
        });
    }

    /// Whether a foreign key that is no ref has it, or any refers to it.
    bool isLinked(const Property& old) const {
        const auto refers_to_it = [&](const schema::ForeignKey& key) {
            return key.reference.table == table_.from->name && has(key.target_columns, old.column.value_or(""));
        };
        return std::ranges::any_of(table_.from->sql.foreign_keys,
                                   [&](const schema::ForeignKey& key) {
                                       return key.properties.size() > 1 && has(key.properties, old.name);
                                   }) ||
               std::ranges::any_of(table_.from_model->tables, [&](const schema::Table& each) {
                   return std::ranges::any_of(each.sql.foreign_keys, refers_to_it);
               });
    }

    /// What its foreign key does when a parent is deleted or gets another key; nothing if it has none.
    static std::optional<std::pair<schema::OnDelete, schema::OnDelete>> actionsOf(const Property& property,
                                                                                  const schema::Table& table) {
        auto reference = property.reference;
        for (const auto& key : table.sql.foreign_keys) {
            if (has(key.properties, property.name)) reference = key.reference;
        }
        return reference ? std::optional(std::pair(reference->on_delete, reference->on_update)) : std::nullopt;
    }

    bool refersToMergedRows(const Property& old) const {
        return std::ranges::any_of(table_.references, [&](const Reference& reference) {
            return std::ranges::count(reference.parts, &old, &Reference::Part::from) > 0 &&
                   !whole_.diff.tables[reference.parent].removal().deduplicated.empty();
        });
    }

    /// The server works a default out before any trigger has filled what it reads.
    bool isReadByDefault(const Property& property) const {
        const auto reads_it = [&](const Property& each) {
            return property.column && mentionsAny(schema::withoutLiterals(each.sql.default_value), {*property.column});
        };
        return std::ranges::any_of(table_.from->properties, reads_it) ||
               std::ranges::any_of(table_.to->properties, reads_it);
    }

    /// A stored formula is kept current by the writes to what it reads, and a trigger's are not among those.
    std::string computedFrom(const std::string& name) const {
        for (const auto* model : {table_.from_model, &whole_.request.to.model()}) {
            for (const auto& table : model->tables) {
                for (const auto& each : table.properties) {
                    if (each.formula && each.isStored() && mentionsAny(print(*each.formula), {name})) return each.name;
                }
            }
        }
        return "";
    }

    std::string obstacleToTwins(const PropertyPair& pair) const {
        if (pair.to != nullptr && clashes(*pair.to)) return std::string(new_meaning);
        if (pair.to != nullptr && has(table_.to->key, pair.to->name)) return std::string(of_key);
        if (pair.looksUp() || isRelocation(pair.down)) return std::string(between_tables);
        const bool has_twin = pair.from != nullptr && (pair.to != nullptr || isOneOf<source::Revert>(pair.down));
        if (has_twin) {
            if (auto obstacle = obstacleToOldTwin(pair); !obstacle.empty()) return obstacle;
        }
        return isWritten(pair.to) && pair.converts() ? obstacleToFormula(pair) : "";
    }

    std::string obstacleToOldTwin(const PropertyPair& pair) const {
        const auto& from = *pair.from;
        const auto& to = pair.to != nullptr ? *pair.to : from;
        if (has(table_.from->key, from.name) || from.auto_increment || to.auto_increment || isLinked(from))
            return std::string(of_key);
        if (isWritten(&from) != isWritten(&to) || from.derivation == schema::Derivation::Overridable ||
            from.sql.auto_update != to.sql.auto_update)
            return "it is not written in the same way before and after; rename it in a migration of its own";
        if (!isWritten(&from)) return "";
        const bool keeps_values =
            pair.to != nullptr && !pair.converts() && holdsAllOf(from, to) && holdsAllOf(to, from);
        if (const auto actions = actionsOf(from, *table_.from);
            actions && (!keeps_values || actions != actionsOf(to, *table_.to)))
            return "a cascade fires no trigger, so a reference can only be renamed; change it or its foreign key in a "
                   "migration of its own";
        if (refersToMergedRows(from))
            return "a @keep_first turns it to other rows, which only one of its names would remember; rename it in a "
                   "migration of its own";
        if (isReadByDefault(from) || isReadByDefault(to))
            return "the default of another column reads it, before any trigger can fill it; drop that default first";
        if (keeps_values && !isDemanded(from) && !isDemanded(to) &&
            (from.default_value != to.default_value || from.sql.default_value != to.sql.default_value))
            return std::string(unlike_defaults);
        for (const auto* each : {&from, &to}) {
            if (const auto name = computedFrom(each->name); !name.empty())
                return fmt::format(
                    "{} is computed from it, and would miss the other layout's writes; make that @virtual first",
                    excerpt(name));
        }
        if (pair.converts() && !isOneOf<source::Revert>(pair.down)) return noWayBack(from);
        const auto inputs = backInputsOf(pair, table_, whole_);
        if (inputs.empty())
            return "its @revert reads nothing of the new row; give it a default in a migration before this one instead";
        for (const auto* input : inputs) {
            if (input == nullptr || isShared(table_.sourceOf(input->name)) ||
                !table_.sourceOf(input->name).readsOldRow())
                return "its @revert reads more than what has been converted, and a write to that would not show which "
                       "layout is to follow; have it read only converted properties";
        }
        return "";
    }

    static std::string noWayBack(const Property& old) {
        return fmt::format("nothing says how the new code's writes go back to {}; add a @revert for it",
                           excerpt(old.name));
    }

    std::string obstacleToFormula(const PropertyPair& pair) const {
        const auto value = convertingFormula(pair, table_, whole_.diff, whole_.request);
        if (readsOtherRows(value)) return std::string(between_tables);
        const auto inputs = inputsOf(pair, table_, whole_);
        const auto departs = [&](const Property* old) { return old != nullptr && !isShared(*table_.successorOf(old)); };
        const bool is_twin = std::ranges::any_of(inputs, departs);
        if (!is_twin && !isDemanded(*pair.to)) return "";
        if (is_twin && formula::isVolatile(value))
            return "its @convert gives another value each time; use one that depends on the row alone";
        for (const auto* input : inputs) {
            if (input == nullptr || input->auto_increment)
                return "its @convert reads a value that is not known before the row is written; give it a default, or "
                       "have the formula read only written properties";
            const auto& source = *table_.successorOf(input);
            if (is_twin && isShared(source))
                return fmt::format(
                    "its @convert reads {}, which both layouts have, so a write to that would not show which one is to "
                    "follow; rename that too",
                    excerpt(input->name));
            if (is_twin && source.to == nullptr && !isOneOf<source::Revert>(source.down)) return noWayBack(*input);
        }
        return "";
    }

    void lookAtRules() {
        const auto& from = *table_.from;
        const auto& to = *table_.to;
        if (table_.successorOf(from.primary).properties != to.key) add("", "the table gets another key");
        for (const auto& index : to.indexes) {
            const auto was_there = [&](const schema::Index& old) {
                return old.unique && table_.successorOf(old).properties == index.properties;
            };
            if (index.unique && std::ranges::none_of(from.indexes, was_there) &&
                !isLeftOutByOldCode(index.properties, table_))
                add("", fmt::format("({}) becomes unique", printParts(index)));
        }
        for (const auto& check : to.sql.checks) {
            if (std::ranges::count(from.sql.checks, check) == 0)
                add("", "the table gets the check " + excerpt(check.name));
        }
        for (const auto& key : to.sql.foreign_keys) {
            const auto was_there = [&](const schema::ForeignKey& old) {
                return table_.successorOf(schema::Index{old.properties}).properties == key.properties;
            };
            if (std::ranges::none_of(from.sql.foreign_keys, was_there) && !isLeftOutByOldCode(key.properties, table_))
                add("", fmt::format("({}) gets a foreign key", fmt::join(key.properties, ", ")));
        }
    }

    const TablePair& table_;
    const Opposite& whole_;
    std::vector<Break>& breaks_;
};

}  // namespace

std::vector<Break> breaksOf(const Opposite& whole) {
    std::vector<Break> breaks;
    for (const auto& table : whole.diff.tables) {
        if (!table.subject && !table.isAdopted()) BreakFinder(table, whole, breaks).run();
    }
    return breaks;
}

std::vector<Break> breaksIn(const Request& request) {
    if (request.taken_back || request.endsExpanded()) return {};
    if (!request.beginsExpanded()) return breaksOf({request, diff(request)});
    auto breaks = breaksOf(*wholeChange(request));
    for (auto& each : breaks) {
        each.expand_helps = false;
        each.advice = "this is the contraction, so run it once the old code is gone";
    }
    return breaks;
}

sql::Fates fatesOf(const SchemaDiff& whole) {
    sql::Fates fates;
    for (const auto& table : whole.tables) {
        if (table.from == nullptr || table.subject || table.isAdopted()) continue;
        if (table.to == nullptr || table.to->name != table.from->name) {
            fates[{table.from->name, ""}] =
                table.to == nullptr ? "is dropped" : "is renamed to " + excerpt(table.name());
            continue;
        }
        for (const auto& pair : table.properties) {
            if (pair.from == nullptr) continue;
            auto fate = fateOf(pair);
            if (fate.empty() && followsConvertedKey(pair, table, whole))
                fate = "is converted along with the key that it refers to";
            if (!fate.empty()) fates[{table.from->name, pair.from->name}] = std::move(fate);
        }
    }
    return fates;
}

}  // namespace remold::migration
