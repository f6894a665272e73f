#include "tests_laws/design.hpp"

#include "tests_laws/formulas.hpp"

namespace remold::testing::laws {
namespace {

Table familyTable(const std::string& id) {
    Table table{.id = id, .source = id, .key = {"id"}};
    table.add({.id = "id", .type = int_type, .make = numbered(""), .formula = copyOf("id"), .required = true});
    table.add({.id = "tag", .type = int_type, .formula = copyOf("tag"), .required = true});
    table.add({.id = "grade",
               .type = int_type,
               .make = oneOf({"1", "2", "3", std::to_string(dropped_grade), null}),
               .formula = copyOf("grade")});
    return table;
}

void addLinkedTables(const Layout& layout, std::set<std::string>& used) {
    for (const auto& table : layout.tables) {
        for (const auto& column : table.columns) {
            if (column.link) used.insert(column.link->table);
        }
    }
}

void removeUnused(Design& design, std::set<std::string> used) {
    addLinkedTables(design.before, used);
    addLinkedTables(design.after, used);
    const auto unused = [&](const Table& table) {
        return std::ranges::count(family, table.id) > 0 && !used.contains(table.id);
    };
    design.before.tables.remove_if(unused);
    design.after.tables.remove_if(unused);
}

}  // namespace

void Draft::addToBoth(Column column) {
    column.formula = copyOf(column.id);
    was.add(column);
    now.add(column);
}

bool Draft::isUntouched(const std::string& column) const {
    return was.has(column) && now.has(column) && was.column(column).attributes == now.column(column).attributes &&
           was.column(column).type.text == now.column(column).type.text;
}

const Features& catalogue() {
    static const Features all = [] {
        Features result;
        for (const auto& group : {keyTypes(), keyShapes(), links(), keyChanges(), columnChanges(), computations(),
                                  rowChanges(), lookups(), parts(), renames()})
            result.insert(result.end(), group.begin(), group.end());
        return result;
    }();
    return all;
}

std::size_t firstChange() {
    return keyTypes().size() + keyShapes().size() + links().size();
}

Design designOf(const std::vector<Choice>& choices) {
    Design design;
    for (const auto& id : family) design.before.tables.push_back(familyTable(id));
    design.after = design.before;
    std::set<std::string> used;
    // A link needs the finished key of its parent, so what both sides have is built table by table.
    const auto apply = [&](const Feature& feature, std::size_t table) {
        const auto found = std::ranges::find_if(
            choices, [&](const Choice& choice) { return choice.feature == feature.name && choice.table == table; });
        if (found == choices.end()) return;
        const auto& id = family[table];
        Draft draft{design, design.before.table(id), design.after.table(id), family[table - 1], found->chance};
        if (!feature.apply(draft)) return;
        design.features.insert(feature.name);
        used.insert(id);
    };
    const auto shapes = firstChange();
    for (std::size_t table = 1; table < family.size(); ++table) {
        for (std::size_t i = 0; i < shapes; ++i) apply(catalogue()[i], table);
    }
    for (std::size_t i = shapes; i < catalogue().size(); ++i) {
        for (std::size_t table = 1; table < family.size(); ++table) apply(catalogue()[i], table);
    }
    removeUnused(design, used);
    return design;
}

}  // namespace remold::testing::laws
