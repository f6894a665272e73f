#pragma once

#include <optional>
#include <string>

#include "schema/src/model.hpp"

// Column types that Remold would not choose itself, as `sql('mediumint')` and `enum('a', 'b')` declare them.
namespace remold::schema {

inline constexpr std::string_view binary_collation = "binary";

/// Whether the engine makes a hash index unless it is asked for a B-tree.
bool hashesByDefault(std::string_view engine);

/// Whether its column is an ENUM or a SET.
bool hasLabels(const Property& property);

/// A column type as a schema file spells it: "char(2)", or "bytes" and " @length(16)", or "sql('year')".
std::pair<std::string, std::string> spellingOf(const std::string& column_type);

/// Gives the property that column type, and the type that formulas see. False if the text is no column type.
bool applySqlType(Property& property, const std::string& text);

/// Takes an SQL string literal off the start of `rest`, and returns its text; nullopt if the quote is not closed.
std::optional<std::string> takeLiteral(std::string_view& rest);

std::string withoutLiterals(std::string_view sql);

/// "enum('a','b')", as the servers spell it.
std::string enumType(const std::vector<Value>& labels);

/// Whether its column is one that has a collation.
bool isCollated(const Property& property);
std::string collationOf(const Property& property);
/// An empty name stands for Remold's own. So does `binary`, except for labels: it would turn other text into bytes.
void setCollation(Property& property, std::string_view name);

/// As formula::falsyValue, but one that the column can hold. Nothing where no such value is known.
std::optional<Value> falsyOf(const Property& property);

/// The lowest and highest value of a TIMESTAMP or a YEAR column, which can also hold zero. nullopt for other types.
std::optional<std::pair<Value, Value>> rangeOf(const Property& property, bool unsigned_timestamps = false);

}  // namespace remold::schema
