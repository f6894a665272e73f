#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// The table is copied in the cut-over, under its lock, so writes wait for as long as that takes.
namespace remold::migration {

void addSteps(const LockedCopy& strategy, const TablePlan& table, const TablePlans& tables, const Request& request,
              Plan& plan);

}  // namespace remold::migration
