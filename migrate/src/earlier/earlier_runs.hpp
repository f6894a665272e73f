#pragma once

#include "migrate/src/server/run_context.hpp"

// Runs of other revisions than planner_revision. Before revision 5 the journal held no Recovery.
namespace remold::migration {

/// Throws Error for a run that a later release has begun.
void refuseLaterRevision(const Run& run);

/// For an unfinished run without a Recovery. If its cut-over had not begun, this undoes it. Otherwise it finishes the
/// cut-over, and gives the run a Recovery with what is left to do. It can be repeated after a crash.
void takeOverEarlierRun(RunContext& context, Run run, const Request& request);

}  // namespace remold::migration
