#pragma once

#include "migrate/src/run/setback.hpp"
#include "migrate/src/run/step_log.hpp"

// Going back, from before the point of no return. Both functions can be repeated after a crash.
namespace remold::migration {

/// Takes back all that the run has done, and records it as undone.
void undoRun(RunContext& context, Run& run, StepLog& steps);

/// Takes back the statements of a cut-over that was cut off, so that the run is as it was when it was prepared. The
/// foreign keys that those had turned to a copy may have let a write pass meanwhile, which is a violation.
std::optional<Setback> undoPartialCutOver(RunContext& context, const Run& run, const Plan& plan, StepLog& steps,
                                          Report& report);

/// Lets each `Database` in again, if a cut-over has left them shut out.
void unmarkSwapping(RunContext& context);

}  // namespace remold::migration
