#include "tests_laws/state.hpp"

#include <fmt/format.h>

namespace remold::testing::laws {
namespace {

std::string selectOf(const Layout& layout, const Table& table) {
    std::vector<std::string> items;
    for (const auto& column : table.columns) {
        for (const auto& field : layout.fields(column)) {
            auto value =
                column.implicit ? fmt::format("JSON_UNQUOTE(JSON_EXTRACT(_data, '$.{}'))", field.name) : field.name;
            // An expansion widens these at once, which the old code sees only in how a value is spelled.
            if (field.type.text.starts_with("decimal") || field.type.text == "date")
                value = fmt::format("CAST({} AS {})", value, field.type.text);
            if (field.type.text == "uuid") value = fmt::format("CAST({} AS CHAR)", value);
            items.push_back(fmt::format("CAST({} AS BINARY)", value));
        }
    }
    return fmt::format("SELECT {} FROM {}", fmt::join(items, ", "), table.name);
}

Cell rowWith(const Rows& rows, const std::vector<std::string>& columns, const std::vector<Cell>& stored) {
    if (std::ranges::count(stored, Cell()) == std::ssize(stored)) return std::nullopt;
    for (const auto& [id, row] : rows) {
        if (storedIn(row, columns) == stored) return id;
        // Only this key is written in two spellings, and a foreign key finds its row by either.
        if (columns.front() == "mail" && folded(row, columns) == folded(*stored.front())) return id;
    }
    return no_row;
}

void follow(const State& state, const Layout& layout, const Column& column, Row& row) {
    auto& entry = row.entries.at(column.id);
    entry.value = rowWith(state.rows(column.link->table), layout.targets(*column.link), entry.stored);
}

Cell idOf(const State& state, const Layout& layout, const Table& table, Row& row) {
    if (table.kind == Table::Kind::Distinct) return folded(row, table.uniques.front());
    if (table.kind != Table::Kind::RefPart) return row.value("tag");
    follow(state, layout, table.column(table.key.front()), row);
    return row.value(table.key.front());
}

Row rowOf(const Layout& layout, const Table& table, const sql::TextRow& cells) {
    Row row;
    auto next = cells.begin();
    for (const auto& column : table.columns) {
        const auto end = next + std::ssize(layout.fields(column));
        row.entries[column.id] = {*next, {next, end}};
        next = end;
    }
    return row;
}

std::string shownEntry(const Entry& entry) {
    std::vector<std::string> cells;
    for (const auto& cell : entry.stored) cells.push_back(shown(cell));
    return fmt::format("{}", fmt::join(cells, ", "));
}

}  // namespace

State readState(sql::Connection& connection, const Layout& layout) {
    State state;
    for (const auto& table : layout.tables) {
        auto& rows = state.tables[table.id];
        for (const auto& cells : connection.rows(selectOf(layout, table))) {
            auto row = rowOf(layout, table, cells);
            row.id = idOf(state, layout, table, row).value_or("NULL");
            while (rows.contains(row.id)) row.id += " again";
            rows[row.id] = row;
        }
    }
    for (const auto& table : layout.tables) {
        for (const auto& column : table.columns) {
            if (!column.link) continue;
            for (auto& [id, row] : state.tables[table.id]) follow(state, layout, column, row);
        }
    }
    return state;
}

std::vector<Cell> storedIn(const Row& row, const std::vector<std::string>& columns) {
    std::vector<Cell> cells;
    for (const auto& column : columns) {
        for (const auto& cell : row.entry(column).stored) cells.push_back(cell);
    }
    return cells;
}

std::string shown(const Cell& cell) {
    if (!cell) return "NULL";
    std::string text;
    for (const char letter : *cell) {
        const auto byte = static_cast<unsigned char>(letter);
        text += byte >= ' ' && byte <= '~' ? std::string(1, letter) : fmt::format("\\x{:02X}", byte);
    }
    return "'" + text + "'";
}

std::string difference(const State& actual, const State& expected) {
    for (const auto& [table, rows] : expected.tables) {
        for (const auto& [id, row] : rows) {
            const auto* found = actual.find(table, id);
            if (found == nullptr) return fmt::format("{} lacks row {}", table, id);
            for (const auto& [column, entry] : row.entries) {
                if (found->entry(column) == entry) continue;
                return fmt::format("{}.{} of row {} is {}, and was {}", table, column, id,
                                   shownEntry(found->entry(column)), shownEntry(entry));
            }
        }
        for (const auto& [id, row] : actual.rows(table)) {
            if (!rows.contains(id)) return fmt::format("{} has a further row {}", table, id);
        }
    }
    return "";
}

}  // namespace remold::testing::laws
