#pragma once

#include <optional>

#include "schema/src/declarations.hpp"

// Remold's spellings for what people write out of SQL habit, for error messages.
namespace remold::schema {

/// "string @length(20)" for varchar(20).
std::optional<std::string> spellingOfSqlType(const Phrase& type);

/// What to write instead of a word of a column or key definition, such as NOT or AUTO_INCREMENT.
std::optional<std::string_view> adviceOnSqlWord(std::string_view word);

}  // namespace remold::schema
