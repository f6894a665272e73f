#pragma once

#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// Tables' names before and after the cut-over.
using Renames = std::vector<std::pair<std::string, std::string>>;

/// Adds the one atomic statement that gives all tables their new names, if any changes its name.
void addRenames(const Renames& renames, const Request& request, Plan& plan);

}  // namespace remold::migration
