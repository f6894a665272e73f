#pragma once

#include "migrate/src/planner/references.hpp"

// On MySQL the name of a CHECK is unique in the database, so one table may have to give it up before another takes it.
namespace remold::migration {

/// Has each table that is dropped or renamed release its checks in `early`, and takes them out of its old layout.
void releaseChecks(const SchemaDiff& diff, TablePlans& tables, std::vector<ReferencePlan>& references,
                   const Request& request);

/// Moves the checks of a new table to `late` if any of their names is still taken when it is created.
void deferChecks(Layout& created, std::size_t number, std::vector<ReferencePlan>& references, const Request& request);

}  // namespace remold::migration
