#pragma once

#include "migrate/src/diff/request.hpp"
#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// In a Galera cluster all nodes stop writing during any DDL, and LOCK TABLES holds on one node only.
/// Says in the plan what pauses the cluster. Throws Error for a plan that is safe only under LOCK TABLES.
void fitToCluster(Plan& plan, const Request& request);

}  // namespace remold::migration
