#pragma once

#include <optional>
#include <string>
#include <string_view>

// The rules for names, from the server's limits and from the names that Remold reserves for itself.
namespace remold::schema {

enum class NameUse : std::uint8_t { Table, Property, Column, DataKey, Indexer };

/// Why `name` cannot be used that way, if it cannot. `name` is UTF-8.
std::optional<std::string> nameFault(std::string_view name, NameUse use);

/// Equal for names that the server may take for the same: it ignores case in the Latin, Greek and Cyrillic alphabets.
std::u32string foldCase(std::string_view name);

}  // namespace remold::schema
