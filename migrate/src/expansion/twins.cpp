#include "migrate/src/expansion/twins.hpp"

#include <algorithm>

#include "formula/src/values/text.hpp"
#include "migrate/src/convert/fitting.hpp"
#include "migrate/src/convert/formulas.hpp"

namespace remold::migration {
namespace {

using schema::Property;
using Properties = std::vector<const Property*>;

void addTo(Properties& all, const Properties& more) {
    for (const auto* each : more) {
        if (std::ranges::count(all, each) == 0) all.push_back(each);
    }
}

/// Joins it with all the groups that have one of its properties.
void join(std::vector<Twins>& groups, Twins group) {
    const auto overlap = [](const Properties& a, const Properties& b) {
        return std::ranges::find_first_of(a, b) != a.end();
    };
    std::erase_if(groups, [&](const Twins& other) {
        if (!overlap(other.olds, group.olds) && !overlap(other.news, group.news)) return false;
        addTo(group.olds, other.olds);
        addTo(group.news, other.news);
        return true;
    });
    std::ranges::sort(group.olds);
    std::ranges::sort(group.news);
    groups.push_back(std::move(group));
}

std::string familyOf(const Property& property) {
    return property.sql.type.substr(0, property.sql.type.find('('));
}

}  // namespace

bool isShared(const PropertyPair& pair) {
    return pair.from != nullptr && pair.to != nullptr &&
           (formula::equalsIgnoringCase(pair.from->name, pair.to->name) ||
            (pair.from->column && pair.to->column &&
             formula::equalsIgnoringCase(*pair.from->column, *pair.to->column)));
}

bool isWritten(const Property* property) {
    return property != nullptr && !property->formula && property->sql.generated.empty();
}

bool isDemanded(const Property& property) {
    // Only a Database works a stored formula out; plain SQL has to give its column a value.
    const bool is_given = isWritten(&property) || (property.formula && property.column);
    return is_given && !property.type.nullable && !property.default_value && property.sql.default_value.empty() &&
           !property.auto_increment;
}

bool isLeftOutByOldCode(const std::vector<std::string>& properties, const TablePair& table) {
    return std::ranges::any_of(properties, [&](const std::string& name) {
        const auto& pair = table.sourceOf(name);
        const auto& to = *pair.to;
        return !pair.readsOldRow() && !pair.byServer() && isWritten(&to) &&
               (to.auto_increment || (to.type.nullable && !to.default_value));
    });
}

Properties inputsOf(const PropertyPair& pair, const TablePair& table, const Opposite& mapping) {
    Properties inputs;
    for (const auto& each : formulasOf(pair, table, mapping.diff, mapping.request)) {
        for (const auto& field : formula::fieldsOf(each)) addTo(inputs, {writtenPropertyOf(field, *table.from)});
    }
    return inputs;
}

Properties backInputsOf(const PropertyPair& pair, const TablePair& table, const Opposite& mapping) {
    const auto& opposite = *mapping.diff.opposite;
    const auto& reversed = opposite.diff.tables[table.number];
    return inputsOf(reversed.sourceOf(pair.from->name), reversed, opposite);
}

std::vector<Twins> twinsOf(const TablePair& table, const Opposite& whole) {
    std::vector<Twins> groups;
    const auto departs = [&](const Property* old) { return old != nullptr && !isShared(*table.successorOf(old)); };
    for (const auto& pair : table.properties) {
        if (isShared(pair)) continue;
        if (isWritten(pair.to) && pair.readsOldRow()) {
            const auto inputs = inputsOf(pair, table, whole);
            if (std::ranges::any_of(inputs, departs)) {
                join(groups, {inputs, {pair.to}});
            } else if (isDemanded(*pair.to) &&
                       constantOf(formulasOf(pair, table, whole.diff, whole.request).front()) == nullptr) {
                join(groups, {{}, {pair.to}});
            }
        }
        if (isWritten(pair.from) && (pair.to != nullptr || isOneOf<source::Revert>(pair.down)))
            join(groups, {{pair.from}, backInputsOf(pair, table, whole)});
    }
    return groups;
}

Properties filledOnce(const TablePair& table, const Opposite& whole) {
    Properties followed;
    for (const auto& twins : twinsOf(table, whole)) addTo(followed, twins.news);
    Properties once;
    for (const auto& pair : table.properties) {
        if (pair.from == nullptr && isWritten(pair.to) && pair.converts() && !isDemanded(*pair.to) &&
            std::ranges::count(followed, pair.to) == 0)
            once.push_back(pair.to);
    }
    return once;
}

bool isSameKind(const formula::Type& a, const formula::Type& b) {
    return a.kind == b.kind || (a.isNumeric() && b.isNumeric()) || (a.isTemporal() && b.isTemporal());
}

bool holdsAllOf(const Property& wide, const Property& narrow) {
    if (!isSameKind(wide.type, narrow.type)) return false;
    if (wide.sql.type == narrow.sql.type && wide.type.required() == narrow.type.required()) return true;
    if (wide.sql.isEnum())
        return narrow.sql.isEnum() && std::ranges::all_of(narrow.choices, [&](const Value& label) {
                   return std::ranges::count(wide.choices, label) > 0;
               });
    if (wide.sql.opaque && !passesThrough(narrow, wide)) return false;
    const bool is_number = wide.type.isNumber() && familyOf(wide) != "year";
    return (wide.sql.type.empty() || is_number || wide.sql.opaque || familyOf(wide) == familyOf(narrow)) &&
           fitsIn(narrow.type, wide.type) &&
           (wide.type.kind != formula::Kind::String || holdsCharacters(narrow.type, wide.type));
}

}  // namespace remold::migration
