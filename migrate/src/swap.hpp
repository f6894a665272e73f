#pragma once

#include "migrate/src/step_log.hpp"

namespace remold::migration {

/// Thrown before the swap begins, for one of Swap::untouched that was not.
struct StaleCopy {
    std::string table;
};

/// Whether any table has left its old layout, so that the only way is forward.
bool swapHasBegun(const Swap& swap, const StepLog& steps);

/// Takes the locks, gives the tables their new layout and stores the schema; or goes on with that.
/// Returns false, with nothing swapped, if an inspection has added a violation to the report.
bool runSwap(Workshop& shop, const Run& run, const Swap& swap, const Schema& schema, StepLog& steps, Report& report);

}  // namespace remold::migration
