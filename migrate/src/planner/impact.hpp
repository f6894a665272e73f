#pragma once

#include "migrate/src/strategy/table_plan.hpp"

namespace remold::migration {

/// What the table's strategy means for the application. It also gives the plan the table's sized formulas, and the
/// reason why writes wait, if they do.
TableImpact describeImpact(const TablePlan& table, const Request& request, Plan& plan);

}  // namespace remold::migration
