#pragma once

#include <string>
#include <string_view>

#include <remold/formula/value.hpp>

// The only places where names and values become SQL text.
namespace remold::sql {

/// The collation of Remold's text columns and of its connections.
inline constexpr std::string_view text_collation = "utf8mb4_unicode_ci";

/// Throws Error for a name that no server accepts: empty, not UTF-8, or holding a NUL.
std::string quoteName(std::string_view name);

/// A text literal, or a binary one for bytes that are not UTF-8. It relies on the sql_mode that connections set.
std::string quoteText(std::string_view text);
std::string quoteBytes(std::string_view bytes);
std::string quoteValue(const Value& value);

/// The path literal for one key of a JSON object.
std::string quoteKeyPath(std::string_view key);

}  // namespace remold::sql
