#pragma once

#include "migrate/src/planner/references.hpp"
#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// Adds the steps that computed values need beyond their tables' own: repeated backfills for values that depend on each
/// other, and runs of the indexer before and after the migration.
void addDerivedSteps(const SchemaDiff& diff, const TablePlans& tables, const Request& request, Plan& plan);

}  // namespace remold::migration
