#pragma once

#include <functional>
#include <optional>
#include <string>

namespace remold::migration {

/// The table to use in the place of the named one. Nothing for a name that is no table's.
using Substitute = std::function<std::optional<std::string>(const std::string& name)>;

/// A statement of the planner's, turned to other tables. Those statements quote the name of each table of the user's,
/// and put AS before each alias. A table of the user's keeps its name as an alias, since a column can have the same
/// name.
std::string retargeted(std::string_view statement, const Substitute& substitute);

}  // namespace remold::migration
