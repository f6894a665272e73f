#pragma once

#include <remold/migrate/report.hpp>

namespace remold::migration {

/// The name as a JSON string, or null if it is empty.
std::string nameJson(const std::string& name);

/// A row's key as JSON: the value of a single property, an array for several, and null for a table with no key.
std::string keyJson(const std::vector<std::pair<std::string, Value>>& key);

}  // namespace remold::migration
