#pragma once

#include "migrate/src/run/step_log.hpp"

namespace remold::migration {

/// Thrown before the cut-over begins, for one of CutOver::untouched that was not.
struct StaleCopy {
    std::string table;
};

/// Whether any table has left its old layout, so that the only way is forward.
bool cutOverHasBegun(const CutOver& cut_over, const StepLog& steps);

/// Takes the locks, gives the tables their new layout and stores the schema; or goes on with that.
/// Returns false, with nothing cut over, if a validation has added a violation to the report.
bool runCutOver(RunContext& context, const Run& run, const CutOver& cut_over, const Schema& schema, StepLog& steps,
                Report& report);

}  // namespace remold::migration
