#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// Plans the tests that find losses and rule violations in a table's rows. A rule that the old table already enforced on
// the same values is not tested again.
namespace remold::migration {

Checks planChecks(const TablePlan& table, const Request& request);

/// The losses that the types allow for, if every row holds what its schema says.
std::vector<Risk> risksOf(const TablePlan& table, const Request& request);

/// Counts every row of a dropped table as lost.
Validation droppedRows(const schema::Table& table, const std::string& physical);

}  // namespace remold::migration
