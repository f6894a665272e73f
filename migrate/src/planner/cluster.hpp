#pragma once

#include "migrate/src/diff/request.hpp"
#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// In a Galera cluster, DDL stops writes on all nodes and LOCK TABLES holds on one node only. Returns notes on the
/// steps that pause the cluster. Throws Error for a plan that is safe only under LOCK TABLES.
std::vector<std::string> clusterNotes(const Plan& plan, const Request& request);

}  // namespace remold::migration
