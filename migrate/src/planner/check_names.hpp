#pragma once

#include "migrate/src/planner/references.hpp"

// On MySQL the name of a CHECK is unique in the database, so one table may have to give it up before another takes it.
namespace remold::migration {

/// Frees the check names of each dropped or renamed table: drops the checks in ReferencePlan::early, and removes them
/// from the table's old layout.
void releaseChecks(const SchemaDiff& diff, TablePlans& tables, std::vector<ReferencePlan>& references,
                   const Request& request);

/// Defers a new table's checks to ReferencePlan::late if one of their names is still in use when the table is created.
void deferChecks(Layout& created, std::size_t number, std::vector<ReferencePlan>& references, const Request& request);

}  // namespace remold::migration
