#pragma once

#include "migrate/src/run/step_log.hpp"
#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// Thrown, with nothing cut over, for a copy that has fallen out of step since it was compared.
struct OutOfStep {
    std::string table;
};

/// Thrown before the cut-over has begun, where the run cannot go on as planned. It is to be undone and planned anew.
struct StartOver {
    std::string reason;
    std::string fallback_table;  ///< A table for Facts::fallback_tables, if any.
};

/// Whether any table has left its old layout, so that the only way is forward.
bool cutOverHasBegun(const Plan& plan, const StepLog& steps);
/// Whether the copies have yet to take their tables' names.
bool swapIsPending(const Plan& plan, const StepLog& steps);

/// Whether what is filled from this table can no longer be compared with it; see CutOver::final_after.
bool copiesAreFinal(const std::string& source, const Plan& plan, const StepLog& steps);

/// Takes the locks, gives the tables their new layout and stores the schema; or goes on with that. `compared_since` is
/// the server's time when the copies began to be compared.
/// Returns false, with nothing cut over, if a validation has added a violation or a loss to the report.
bool runCutOver(RunContext& context, const Run& run, const Plan& plan, const Schema& schema,
                const std::string& compared_since, StepLog& steps, Report& report);

}  // namespace remold::migration
