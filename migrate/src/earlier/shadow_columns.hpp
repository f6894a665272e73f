#pragma once

#include "migrate/src/server/run_context.hpp"

// Before planner_revision 3, new values waited in invisible columns `new__<name>` of the table itself. No planner makes
// such steps any more, so a run that was left unfinished then is settled by comparing the live tables with its schemas.
namespace remold::migration {

/// Finishes the cut-over and drops the helpers if that had begun, and returns true; else undoes the run. It can be
/// repeated after a crash.
bool settleShadowColumnRun(RunContext& context, Run run, const Request& request);

}  // namespace remold::migration
