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
    bool by_number = false;  ///< An ENUM, SET or BIT, which an index orders by numeric value rather than by text.
};

using RowKey = std::vector<KeyColumn>;

/// One row's key values, as text from the server, in the order of the key's columns.
using Position = std::vector<std::string>;

/// The name of the invisible column, and of its index, that numbers the rows of a table with no primary key. It exists
/// while the rows are converted, and for as long as their old values are kept.
inline constexpr std::string_view row_number = "_remold_row";

/// Empty for a table without one.
RowKey primaryKey(const schema::Table& table);
/// The primary key, or else the row number.
RowKey rowKey(const schema::Table& table);

/// The table's name with a FORCE INDEX hint, so that the server reads it in key order.
std::string byKeySql(const std::string& table, const RowKey& key);

/// The select list whose result positionIn() reads.
std::string positionSql(const std::string& table, const RowKey& key);

/// Reads the position from a result row that begins with the key's columns.
Position positionIn(const sql::TextRow& row, const RowKey& key);

/// Turns a value's text from the server into a literal that compares correctly for its type.
std::string literalSql(const std::string& text, const formula::Type& type);

/// `table`.`a`, `table`.`b`
std::string keySql(const std::string& table, const RowKey& key, std::string_view suffix = "");

std::string atSql(const std::string& table, const RowKey& key, const Position& position);

/// A condition for the rows after `after`, if given, up to and including `last`.
std::string rangeSql(const std::string& table, const RowKey& key, const std::optional<Position>& after,
                     const Position& last);

}  // namespace remold::migration
