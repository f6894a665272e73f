#pragma once

#include "migrate/src/steps/plan.hpp"
#include "migrate/src/strategy/table_plan.hpp"

// After the cut-over the retired table is the exact earlier state. The old values that converting back would not give
// are taken from it, before it is dropped.
namespace remold::migration {

Layout keptLayout(const TablePlan& table, const sql::Dialect& dialect);
/// Fills that table from `source`, which has the old rows.
Backfill keepBackfill(const TablePlan& table, const std::string& source, const sql::Dialect& dialect);
/// The steps that save those values of the run that is taken back which this one does not put back, and of which there
/// is no other copy: their row is gone or has another key, or something else that they depend on has been written.
PlanPart keepUnclaimed(const TablePlan& table, const std::string& source, const Request& request);

/// The journal's record of that table.
KeptTable archiveEntry(const TablePlan& table);

}  // namespace remold::migration
