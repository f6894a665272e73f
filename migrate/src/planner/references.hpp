#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// Foreign keys follow a table when it is renamed, and their names are unique in the database. So those of a shadow, and
// those that are turned to one, start out under helper names and get their own after the cut-over. Except around a
// locked copy, each rule is in force at every moment; a new one only refuses writes until the cut-over, since the
// migration may yet be turned down, and must not have deleted anything by then.
namespace remold::migration {

/// Adds the steps for all foreign keys that change, or that belong or refer to a table that is copied.
/// Returns those that each new table is created with, by its place in the diff.
std::map<std::size_t, std::vector<ForeignKey>> addForeignKeySteps(const SchemaDiff& diff, const TablePlans& tables,
                                                                  const Request& request, Plan& plan);

}  // namespace remold::migration
