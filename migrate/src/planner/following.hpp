#pragma once

#include "migrate/src/planner/references.hpp"

namespace remold::migration {

/// What the followers of all copies share: the waits for older transactions, the table of missed writes, and the
/// comparison of the copies whose cascades lead in a circle.
PlanPart sharedFollowingSteps(const TablePlans& tables, const ForeignKeyPlan& keys, const Request& request);

}  // namespace remold::migration
