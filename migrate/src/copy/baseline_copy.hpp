#pragma once

#include "migrate/src/convert/compared_inputs.hpp"
#include "migrate/src/steps/plan.hpp"
#include "migrate/src/strategy/table_plan.hpp"

// Taking the Baselines that the opposite run will compare with.
namespace remold::migration {

/// A table that is copied gets its baseline after the cut-over, from its old rows, so that one is exact. Any other is
/// read just before the cut-over, and a write in between counts as a later one.
PlanPart baselineSteps(const TablePair& pair, const BaselineNeeds& needs, const TablePlans& tables,
                       const Request& request);

}  // namespace remold::migration
