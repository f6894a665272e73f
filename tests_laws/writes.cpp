#include "tests_laws/writes.hpp"

#include <fmt/format.h>

#include "tests_laws/design.hpp"

namespace remold::testing::laws {
namespace {

using Stored = std::map<std::string, std::vector<Cell>>;

std::string literal(const Cell& cell, const Type& type) {
    if (!cell) return "NULL";
    if (type.isInt()) return *cell;
    if (type.charset.empty()) return "'" + *cell + "'";
    std::string digits;
    for (const char byte : *cell) digits += fmt::format("{:02X}", static_cast<unsigned char>(byte));
    return fmt::format("_{} x'{}'", type.charset, digits);
}

/// Rows that @drop_rows would remove are seldom referred to, or most such migrations would be refused.
const Row* someRow(const Rows& rows, Chance chance, bool as_parent) {
    const bool spares = as_parent && !chance.oneIn(25);
    std::vector<const Row*> candidates;
    for (const auto& [id, row] : rows) {
        const auto grade = row.entries.contains("grade") ? row.value("grade") : Cell();
        if (!spares || !grade || std::stoi(*grade) < dropped_grade) candidates.push_back(&row);
    }
    return chance.among(candidates);
}

/// Statements for one table.
struct Statements {
    const Layout& layout;
    const State& state;
    const Table& table;

    std::vector<Cell> valueFor(const Column& column, int number, Chance chance) const {
        if (column.id == "tag") {
            const auto place = std::ranges::find(family, table.source) - family.begin();
            return {std::to_string((place + 1) * 1000 + number)};
        }
        if (!column.link) return {column.make(number, chance)};
        const bool is_part_key = table.kind == Table::Kind::RefPart && table.inKey(column.id);
        const auto* parent = someRow(state.rows(column.link->table), chance.split(), !is_part_key);
        if (parent == nullptr || (!column.required && chance.oneIn(5)))
            return std::vector<Cell>(layout.fields(column).size());
        std::vector<Cell> cells;
        for (const auto& target : layout.targets(*column.link)) {
            for (const auto& cell : parent->entry(target).stored) cells.push_back(cell);
        }
        return cells;
    }

    /// Names of columns with their SQL. `_data` is written whole, from the row if there is one.
    std::vector<std::pair<std::string, std::string>> assignments(Stored values, const Row* row) const {
        for (const auto& column : table.columns) {
            if (!column.computed || !values.contains(column.computed->input)) continue;
            const auto input = values.at(column.computed->input).front();
            values[column.id] = {input ? Cell(column.computed->function(*input)) : input};
        }
        std::vector<std::pair<std::string, std::string>> result;
        std::vector<std::string> data;
        bool writes_data = false;
        for (const auto& column : table.columns) {
            const bool is_given = values.contains(column.id);
            if (column.implicit && (is_given || row != nullptr)) {
                const auto& cell = is_given ? values.at(column.id).front() : row->value(column.id);
                if (cell) data.push_back(fmt::format("'{}', {}", column.name, literal(cell, column.type)));
                writes_data |= is_given;
            } else if (is_given) {
                auto cell = values.at(column.id).begin();
                for (const auto& field : layout.fields(column))
                    result.emplace_back(field.name, literal(*cell++, field.type));
            }
        }
        if (writes_data)
            result.emplace_back("_data", data.empty() ? "NULL" : fmt::format("JSON_OBJECT({})", fmt::join(data, ", ")));
        return result;
    }

    std::string equations(const Stored& values, const Row* row, std::string_view separator) const {
        std::vector<std::string> parts;
        for (const auto& [name, value] : assignments(values, row)) parts.push_back(name + " = " + value);
        return fmt::format("{}", fmt::join(parts, separator));
    }

    std::string whereIs(const Row& row) const {
        const std::string column = table.has("tag") ? "tag" : table.key.front();
        return " WHERE " + equations({{column, row.entry(column).stored}}, nullptr, " AND ");
    }

    std::string insert(int number, int key_number, Chance chance) const {
        const auto* whole = table.kind == Table::Kind::KeyPart
                                ? someRow(state.rows(table.source), chance.about("row"), false)
                                : nullptr;
        if (table.kind == Table::Kind::KeyPart && whole == nullptr) return "";
        Stored values;
        for (const auto& column : table.columns) {
            if (whole != nullptr && (column.id == "tag" || table.inKey(column.id))) {
                values[column.id] = whole->entry(column.id).stored;
            } else if (column.make || column.link || column.id == "tag") {
                values[column.id] =
                    valueFor(column, table.inKey(column.id) ? key_number : number, chance.about(column.id));
            }
        }
        return fmt::format("INSERT INTO {} SET {}", table.name, equations(values, nullptr, ", "));
    }

    /// A row with another key is another row, so it gets another tag.
    std::string update(const Row& row, int number, Chance chance) const {
        const bool key_is_fixed = table.kind == Table::Kind::KeyPart || table.kind == Table::Kind::Archive;
        std::vector<const Column*> candidates;
        for (const auto& column : table.columns) {
            if (table.inKey(column.id) && (key_is_fixed || !chance.about("key").oneIn(2))) continue;
            if (column.make || column.link) candidates.push_back(&column);
        }
        const auto* column = chance.among(candidates);
        if (column == nullptr) return "";
        Stored values = {{column->id, valueFor(*column, number, chance.about("value"))}};
        if (table.inKey(column->id) && table.has("tag") && values.at(column->id) != row.entry(column->id).stored) {
            values["tag"] = valueFor(table.column("tag"), number, chance);
            // Or a second update could bring the earlier key back.
            if (column->link && table.inKey("id")) values["id"] = valueFor(table.column("id"), number, chance);
        }
        return fmt::format("UPDATE {} SET {}{}", table.name, equations(values, &row, ", "), whereIs(row));
    }
};

}  // namespace

std::string Writer::firstRow(const Layout& layout, const State& state, const Table& table, int number, Chance chance) {
    return Statements{layout, state, table}.insert(number, number, chance.about(table.id + std::to_string(number)));
}

std::string Writer::write(const Layout& layout, const State& state, const State& absent, Chance chance) {
    std::vector<const Table*> tables;
    for (const auto& table : layout.tables) tables.push_back(&table);
    const auto& table = *chance.split().among(tables);
    const Statements statements{layout, state, table};
    const auto* row = someRow(state.rows(table.id), chance.split(), false);
    const auto kind = chance.below(20);
    if (row != nullptr && kind < 12) return statements.update(*row, nextNumber(table), chance.split());
    if (row != nullptr && kind < 15) return fmt::format("DELETE FROM {}{}", table.name, statements.whereIs(*row));
    const int number = nextNumber(table);
    const auto* removed = kind == 15 ? someRow(absent.rows(table.id), chance.split(), false) : nullptr;
    const bool reuses = removed != nullptr && table.kind == Table::Kind::Own;
    return statements.insert(number, reuses ? std::stoi(removed->id) % 1000 : number, chance.split());
}

/// Every other number, so that a key that is shifted by one meets no other.
int Writer::nextNumber(const Table& table) {
    return first_rows + 2 * ++inserted_[table.source];
}

}  // namespace remold::testing::laws
