#pragma once

#include "migrate/src/planner/references.hpp"
#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// Adds what computed values need beyond their tables' own steps: rounds for those that depend on each other, and
/// indexing before and after. It takes out of the previews what only those rounds can tell.
void addDerivedSteps(const SchemaDiff& diff, const TablePlans& tables, const Request& request, Plan& plan);

}  // namespace remold::migration
