#pragma once

#include <optional>
#include <string>

#include "schema/src/model.hpp"

// Column types that Remold would not choose itself, as `sql('mediumint')` and `enum('a', 'b')` declare them.
namespace remold::schema {

/// Gives the property that column type, and the type that formulas see. False if the text is no column type.
bool applySqlType(Property& property, const std::string& text);

/// Takes an SQL string literal off the start of `rest`, and returns its text; nullopt if the quote is not closed.
std::optional<std::string> takeLiteral(std::string_view& rest);

/// "enum('a','b')", as the servers spell it.
std::string enumType(const std::vector<Value>& labels);

/// Whether its column is one that has a collation.
bool isCollated(const Property& property);
std::string collationOf(const Property& property);
/// An empty name stands for Remold's own.
void setCollation(Property& property, std::string_view name);

/// As formula::falsyValue, but one that the column can hold. Nothing where no such value is known.
std::optional<Value> falsyOf(const Property& property);

/// The lowest and highest value of a TIMESTAMP or a YEAR column, which can also hold zero. nullopt for other types.
std::optional<std::pair<Value, Value>> rangeOf(const Property& property, bool unsigned_timestamps = false);

}  // namespace remold::schema
