#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// A copy is compared with its source, and the old values are kept after the cut-over; both work each new value out
// again. That fails for a value that comes from the clock, chance or another row, or that its column changes when it is
// written. So those are worked out once, into a staging table with the old table's key, and are read from there.
namespace remold::migration {

/// Decides which values go into staging tables, and gives every PropertyPlan its settled value.
void planStaging(TablePlans& tables, const Request& request);

bool hasStaging(const TablePlan& table);
/// Whether a value of another table's reads this one's rows, or its staging table.
bool isReadByOthers(const TablePlan& table, const TablePlans& tables);
Layout stagingLayout(const TablePlan& table);
/// From the table's rows into its staging table.
RowCopy stagingCopy(const TablePlan& table, const TablePlans& tables);

/// An expression over the old row, with each stagedName() of that row read from the table's own staging table.
ExprPtr fromOwnStaging(const ExprPtr& expr, const TablePlan& table);

/// What the copy's column gets, over the old row.
ExprPtr settledValue(const TablePlan& table, const NewValue& value);
/// An expression over the old row, with each stagedName() read from the staging table that has it.
ExprPtr readingStaging(const ExprPtr& expr, const TablePlan& table, const TablePlans& tables);

}  // namespace remold::migration
