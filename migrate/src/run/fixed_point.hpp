#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/steps.hpp"

// Carries out the steps that planner/derived_steps.hpp plans.
namespace remold::migration {

/// Runs a backfill unless the journal has it as done. The name is unique within the step.
using RunBackfill = std::function<void(const std::string& name, const Backfill& backfill)>;

/// Returns false if it finds a cycle of rows, which it adds to the report's violations.
bool reachFixedPoint(RunContext& context, const FixedPoint& fixed_point, const RunBackfill& run, Report& report);

/// What it cannot bring up to date becomes a note: that is for the data to mend, and must not hold up the migration.
void reindex(RunContext& context, const Reindex& work, Report& report);

}  // namespace remold::migration
