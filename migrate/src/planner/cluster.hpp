#pragma once

#include "migrate/src/diff/request.hpp"
#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// Adapts a plan to a Galera cluster, where DDL stops writes on all nodes and LOCK TABLES holds on one node only.
/// Adds notes on the steps that pause the cluster. Throws Error for a plan that is safe only under LOCK TABLES.
void fitToCluster(Plan& plan, const Request& request);

}  // namespace remold::migration
