#pragma once

#include "migrate/src/steps/plan.hpp"
#include "migrate/src/strategy/table_plan.hpp"

// After the cut-over the retired table is the exact earlier state. The old values that converting back would not give
// are taken from it, before it is dropped.
namespace remold::migration {

Layout keptLayout(const TablePlan& table, const sql::Dialect& dialect);
/// Fills that table from `source`, which has the old rows.
Backfill keepBackfill(const TablePlan& table, const std::string& source, const sql::Dialect& dialect);
/// The steps that save the rows of `source` which the new table lacks.
PlanPart keepDroppedRows(const TablePlan& table, const std::string& source, const sql::Dialect& dialect);

/// For a run that takes another back: the steps that save those of its kept values whose rows `source` lacks.
/// Such a row has been deleted or has got another key, so its values are not put back, and are still the only copy.
/// So is a dropped value in whose place a @revert puts another.
PlanPart keepUnclaimed(const TablePlan& table, const std::string& source, const Request& request);

/// The journal's record of that table.
KeptTable archiveEntry(const TablePlan& table);

}  // namespace remold::migration
