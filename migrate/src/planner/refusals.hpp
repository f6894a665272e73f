#pragma once

#include "migrate/src/strategy/table_plan.hpp"

namespace remold::migration {

/// Throws SchemaError for a combination of changes that would end wrong, or that could not be taken back.
/// It follows the choice of strategies.
void refuseUnsafeCombinations(const SchemaDiff& diff, const TablePlans& tables, const Request& request);

}  // namespace remold::migration
