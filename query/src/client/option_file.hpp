#pragma once

#include <filesystem>
#include <map>
#include <string>

namespace remold::sql {

using Options = std::map<std::string, std::string, std::less<>>;

/// Whether the value of a boolean option, such as `ssl`, means on.
bool isSwitchedOn(std::string_view value);

/// The [client] group of a my.cnf file, with '-' for '_' in the names. A file that does not exist has no options.
Options readClientOptions(const std::filesystem::path& path);

}  // namespace remold::sql
