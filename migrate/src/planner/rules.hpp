#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// Plans the tests that find rule violations in a table's rows. A rule that the old table already enforced on the same
// values is not tested again.
namespace remold::migration {

/// The table that the tests read. A preview can read side tables only beside the numbers that they go by.
std::string rowsOf(const TablePlan& table);

/// `view` chooses the new values: those of the preview, or those of the run.
Validation rulesOn(ExprPtr PropertyPlan::*view, const TablePlan& table, const SchemaDiff& diff, const Request& request);

/// Whether the rows that come back still have their parents and their keys, by this view of the other rows' values.
Validation returningRows(const TablePlan& table, ExprPtr PropertyPlan::*view, const Request& request);

/// Removes the tests of values that do not exist during a preview. Only the run performs them.
void trimToOldRows(Validation& preview);

}  // namespace remold::migration
