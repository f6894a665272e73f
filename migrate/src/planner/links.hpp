#pragma once

#include "migrate/src/strategy/table_plan.hpp"

namespace remold::migration {

/// Pairs each table's old foreign keys with its new ones, in TablePlan::links.
void matchForeignKeys(const SchemaDiff& diff, TablePlans& tables);

/// The link for a new foreign key, with its parent.
Link linkFor(const ForeignKey& key, const SchemaDiff& diff, const TablePlans& tables);

}  // namespace remold::migration
