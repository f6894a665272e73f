#pragma once

#include <span>
#include <string>

#include "formula/src/types/type.hpp"
#include "query/src/sql/dialect.hpp"

// The conversion rules as SQL. No value makes these expressions fail or warn, in a strict write or a trigger either.
// SQL has no way to name a value inside an expression, so they repeat their operand, at most `max_repeats` times.
namespace remold::sql {

inline constexpr std::size_t max_repeats = 64;

/// A compiled operand. `sql` can stand anywhere without further parentheses.
struct Term {
    std::string sql;
    formula::Type type;
};

/// `value` as `to`. NULL stays NULL, and `fallback`, already of that type, replaces what is unconvertible.
std::string convertSql(const Term& value, const formula::Type& to, const Dialect& dialect,
                       const std::string& fallback = "NULL");

/// The formula::LossKind of that conversion, as a number; never NULL, and never Filled or Dropped.
std::string lossSql(const Term& value, const formula::Type& to, const Dialect& dialect);

/// For a server that parses JSON: whether the text has a number that comes out of that with other digits. Never NULL.
std::string roundsInJsonSql(const std::string& text);

/// Text in another collation, and in its character set.
std::string collatedSql(const std::string& text, std::string_view collation);

/// For text on its way through a temporary table. MariaDB sizes that table's column by an estimate, which is too low
/// for some expressions, and cuts the value without a warning.
std::string uncutSql(const std::string& text);

/// Whether the text has a character that the type's character set lacks. Empty where it has all, or is not known.
std::string isForeignSql(const std::string& text, const formula::Type& type);

/// The value under one key of a JSON document, converted to `type`.
std::string readKeySql(const std::string& document, const std::string& key, const formula::Type& type,
                       const Dialect& dialect);

/// The document with each key set to its value, or removed where that is NULL. NULL if no key is left.
std::string patchSql(const std::string& document, std::span<const std::string> keys, std::span<const Term> values,
                     const Dialect& dialect);

}  // namespace remold::sql
