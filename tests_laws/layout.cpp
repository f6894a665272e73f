#include "tests_laws/layout.hpp"

#include <stdexcept>

#include <fmt/format.h>

namespace remold::testing::laws {
namespace {

auto& withId(auto& items, const std::string& id) {
    for (auto& item : items) {
        if (item.id == id) return item;
    }
    throw std::logic_error("the model has no " + id);
}

bool isRef(const Column& column) {
    return column.link && column.link->columns.empty();
}

std::string propertiesOf(const Layout& layout, const Table& table, const std::vector<std::string>& columns) {
    std::vector<std::string> names;
    for (const auto& id : columns) {
        const auto& column = table.column(id);
        for (const auto& field : layout.fields(column)) names.push_back(isRef(column) ? column.name : field.name);
    }
    return fmt::format("{}", fmt::join(names, ", "));
}

std::string withName(const std::string& text, const std::string& name) {
    std::string result;
    for (const char letter : text) result += letter == '$' ? name : std::string(1, letter);
    return result;
}

std::string propertyLine(const std::string& name, std::string type, const Table& table, const Column& column) {
    if (!column.required) type.insert(std::min(type.find(" @"), type.size()), "?");
    std::string line = fmt::format("    {}: {}", name, type);
    if (column.implicit == table.plain) line += table.plain ? " @implicit" : " @explicit";
    if (const auto& computed = column.computed)
        line += fmt::format(" @computed({})", withName(computed->text, table.column(computed->input).name));
    return line + withName(column.attributes, name) + "\n";
}

std::string columnText(const Layout& layout, const Table& table, const Column& column) {
    if (!column.link) return propertyLine(column.name, column.type.text, table, column);
    const auto& target = layout.table(column.link->table);
    if (isRef(column))
        return propertyLine(column.name, fmt::format("ref({}){}", target.name, column.link->actions), table, column);
    std::vector<std::string> referred;
    for (const auto& id : column.link->columns) {
        for (const auto& field : layout.fields(target.column(id))) referred.push_back(field.name);
    }
    std::string text;
    for (const auto& field : layout.fields(column)) text += propertyLine(field.name, field.type.text, table, column);
    return text + fmt::format("    @foreign_key({}) @references({}, {}){}\n", propertiesOf(layout, table, {column.id}),
                              target.name, fmt::join(referred, ", "), column.link->actions);
}

std::string tableText(const Layout& layout, const Table& table) {
    auto text = fmt::format("table {}{}{} {{\n", table.name, table.plain ? " @plain" : "", table.attributes);
    for (const auto& column : table.columns) text += columnText(layout, table, column);
    if (!table.key.empty()) {
        const auto key = propertiesOf(layout, table, table.key);
        text += fmt::format("    @key({}){}\n", key, withName(table.key_attributes, key.substr(key.rfind(' ') + 1)));
    }
    for (const auto& unique : table.uniques) {
        if (table.column(unique.front()).attributes.find("@unique") == std::string::npos)
            text += fmt::format("    @unique({})\n", propertiesOf(layout, table, unique));
    }
    return text + "}\n";
}

}  // namespace

bool Table::has(const std::string& column_id) const {
    return std::ranges::count(columns, column_id, &Column::id) > 0;
}

bool Table::inKey(const std::string& column_id) const {
    return std::ranges::count(key, column_id) > 0;
}

bool Table::inUnique(const std::string& column_id) const {
    return std::ranges::any_of(uniques, [&](const auto& unique) { return std::ranges::count(unique, column_id) > 0; });
}

const Column& Table::column(const std::string& column_id) const {
    return withId(columns, column_id);
}

Column& Table::column(const std::string& column_id) {
    return withId(columns, column_id);
}

void Table::remove(const std::string& column_id) {
    columns.remove_if([&](const Column& each) { return each.id == column_id; });
}

const Table& Layout::table(const std::string& id) const {
    return withId(tables, id);
}

Table& Layout::table(const std::string& id) {
    return withId(tables, id);
}

const std::vector<std::string>& Layout::targets(const Link& link) const {
    return link.columns.empty() ? table(link.table).key : link.columns;
}

std::vector<Field> Layout::fields(const Column& column) const {
    if (!column.link) return {{column.name, column.type}};
    std::vector<Field> result;
    for (const auto& target : targets(*column.link)) {
        for (const auto& field : fields(table(column.link->table).column(target)))
            result.push_back({column.name + "_" + (isRef(column) ? "id" : std::to_string(result.size())), field.type});
    }
    return result;
}

std::string Layout::text() const {
    std::string result;
    for (const auto& each : tables) result += tableText(*this, each);
    return result;
}

std::optional<Layout> whileExpanded(Layout old, const Layout& now) {
    for (auto& table : old.tables) {
        const auto successor = std::ranges::find(now.tables, table.id, &Table::id);
        if (successor == now.tables.end()) continue;
        const auto is_computed_anew = [&](const Column& column) {
            if (!column.computed || !table.has(column.id)) return column.computed.has_value();
            return table.column(column.id).computed.value_or(Computation{}).text != column.computed->text;
        };
        if (std::ranges::any_of(successor->columns, is_computed_anew)) return std::nullopt;
        for (auto& column : table.columns) {
            const auto namesake = std::ranges::find(successor->columns, column.name, &Column::name);
            if (namesake == successor->columns.end()) continue;
            if (namesake->type.charset != column.type.charset) return std::nullopt;
            column.implicit &= namesake->implicit;
        }
    }
    return old;
}

std::string folded(const std::string& text) {
    if (text.starts_with("\xF0\x9F")) return "emoji";
    std::string result;
    for (const char letter : text) result += letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter + 32) : letter;
    return result;
}

Cell folded(const Row& row, const std::vector<std::string>& columns) {
    std::string result;
    for (const auto& column : columns) {
        if (!row.value(column)) return std::nullopt;
        result += (result.empty() ? "" : "/") + folded(*row.value(column));
    }
    return result;
}

}  // namespace remold::testing::laws
