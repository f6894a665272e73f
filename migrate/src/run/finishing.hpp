#pragma once

#include "migrate/src/run/step_log.hpp"

// The end of a run whose schema is stored. It works from the run's Recovery alone.
namespace remold::migration {

/// Gives constraints and triggers their names back, keeps the old values, and drops the helpers.
void cleanUp(RunContext& context, const Run& run, StepLog& steps, Report& report);

/// Adds to the report the losses that the run has kept, without samples. This is for a run whose plan is not at hand.
void countKeptLosses(RunContext& context, const Run& run, Report& report);

/// Drops what is kept in vain or has been used up, and records the run as done, with the report's losses.
void recordFinish(RunContext& context, Run run, Report& report);

}  // namespace remold::migration
