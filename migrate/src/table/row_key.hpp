#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "query/src/client/connection.hpp"
#include "schema/src/model.hpp"

// Finding rows by a key of any number of columns of any type.
namespace remold::migration {

struct KeyColumn {
    std::string property;
    std::string column;
    formula::Type type;
    bool by_number = false;  ///< An ENUM, SET or BIT, which an index orders by number rather than by what it shows.
};

using RowKey = std::vector<KeyColumn>;

/// A key's values as the server spells them, in the key's order.
using Position = std::vector<std::string>;

/// The invisible column, and its index, by which the rows of a table without a key are told apart while they are
/// converted and for as long as old values of them are kept.
inline constexpr std::string_view row_number = "_remold_row";

/// Empty for a table without one.
RowKey primaryKey(const schema::Table& table);
/// The primary key, or else the row number.
RowKey rowKey(const schema::Table& table);

/// The table, with the hint that makes the server read it in the key's order.
std::string byKeySql(const std::string& table, const RowKey& key);

/// What to select for positionIn().
std::string positionSql(const std::string& table, const RowKey& key);

/// The start of a result row that begins with the key's columns.
Position positionIn(const sql::TextRow& row, const RowKey& key);

/// A value that the server spelled, as a literal that compares as its type does.
std::string literalSql(const std::string& text, const formula::Type& type);

/// `table`.`a`, `table`.`b`
std::string keySql(const std::string& table, const RowKey& key, std::string_view suffix = "");

std::string atSql(const std::string& table, const RowKey& key, const Position& position);

/// The rows after `after`, if given, up to and including `last`.
std::string rangeSql(const std::string& table, const RowKey& key, const std::optional<Position>& after,
                     const Position& last);

}  // namespace remold::migration
