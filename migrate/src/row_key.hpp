#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "query/src/connection.hpp"
#include "schema/src/model.hpp"

// Finding rows by a key of any number of columns of any type.
namespace remold::migration {

struct KeyColumn {
    std::string property;
    std::string column;
    formula::Type type;
};

using RowKey = std::vector<KeyColumn>;

/// A key's values as the server spells them, in the key's order.
using Position = std::vector<std::string>;

RowKey rowKey(const schema::Table& table);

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
