#pragma once

#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// Adds the one atomic statement that gives all tables their new names, if any changes its name.
void addRenames(const Renames& renames, const Request& request, Plan& plan);

}  // namespace remold::migration
