#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

// The rows of a database as plain values, and what a formula is to the model.
namespace remold::testing::laws {

/// Stored bytes, or NULL.
using Cell = std::optional<std::string>;

/// What a row has in one Column.
struct Entry {
    Cell value;                ///< For a foreign key, the id of the row that it leads to.
    std::vector<Cell> stored;  ///< The bytes of each of its fields.

    bool operator==(const Entry&) const = default;
};

struct Row {
    std::string id;  ///< No run changes it. A part has the id of its source row.
    std::map<std::string, Entry> entries;

    const Entry& entry(const std::string& column) const { return entries.at(column); }
    const Cell& value(const std::string& column) const { return entry(column).value; }
    bool operator==(const Row&) const = default;
};

using Rows = std::map<std::string, Row>;

struct State {
    std::map<std::string, Rows> tables;

    /// Empty if there is no such table.
    const Rows& rows(const std::string& table) const {
        static const Rows none;
        const auto found = tables.find(table);
        return found == tables.end() ? none : found->second;
    }
    const Row* find(const std::string& table, const Cell& id) const {
        const auto found = id ? rows(table).find(*id) : rows(table).end();
        return found == rows(table).end() ? nullptr : &found->second;
    }
    bool operator==(const State&) const = default;
};

/// The values that a cell may have. If there is none, the laws leave it open.
using Allowed = std::vector<Cell>;

/// A formula at work on one row.
struct Result {
    Allowed allowed;
    std::vector<Entry> read;
    /// What it may or may not count as reading. If only this has changed, the earlier value is right too.
    std::vector<Entry> nearby;
    /// The row that a lookup finds. It counts as read, unless the application has chosen another.
    Cell found;
    /// The row's earlier value comes first, even where what it reads has changed.
    bool gives_way = false;
    /// For a condition: the rows in whose favour it fails.
    std::vector<Entry> rivals;
};

using Formula = std::function<Result(const State&, const Row&)>;

}  // namespace remold::testing::laws
