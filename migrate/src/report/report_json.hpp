#pragma once

#include <remold/migrate/report.hpp>

namespace remold::migration {

/// null for a name that is empty.
std::string nameJson(const std::string& name);

/// The value of a key of one property, an array for several, and null for a table that has none.
std::string keyJson(const std::vector<std::pair<std::string, Value>>& key);

}  // namespace remold::migration
