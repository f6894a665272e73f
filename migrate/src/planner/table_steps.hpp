#pragma once

#include "migrate/src/planner/references.hpp"
#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// Tables' names before and after the cut-over.
using Renames = std::vector<std::pair<std::string, std::string>>;

/// Adds to the plan the steps that change one table's rows, columns and indexes, and says what they mean for the
/// application. The caller puts them in order of phase.
TableImpact addTableSteps(TablePlan& table, ReferencePlan& references, const Request& request, Plan& plan,
                          Renames& renames);

}  // namespace remold::migration
