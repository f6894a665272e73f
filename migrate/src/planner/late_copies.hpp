#pragma once

#include "migrate/src/steps/plan.hpp"
#include "migrate/src/strategy/table_plan.hpp"

namespace remold::migration {

/// Adds what the logged and the locked copies need together: their fills, each after those that it reads; the change
/// logs and their triggers; and for the previews, queries in the place of the tables that only a run makes.
/// Throws SchemaError if the fills depend on each other in a circle.
void addLateCopies(const SchemaDiff& diff, const TablePlans& tables, const Request& request, Plan& plan);

}  // namespace remold::migration
