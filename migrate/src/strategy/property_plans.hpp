#pragma once

#include "migrate/src/strategy/table_plan.hpp"

namespace remold::migration {

/// For a table that both schemas have: how each property gets its values, which old values are kept, and which key
/// tells the rows apart. It leaves foreign keys, checks and the strategy to the planner.
/// Throws SchemaError for a change that cannot be made.
TablePlan planTable(const TablePair& pair, const SchemaDiff& diff, const Request& request);

}  // namespace remold::migration
