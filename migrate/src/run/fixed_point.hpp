#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/steps.hpp"

// Carries out the steps that planner/derived_steps.hpp plans.
namespace remold::migration {

/// Runs a backfill unless the journal has it as done. The name is unique within the step.
using RunBackfill = std::function<void(const std::string& name, const Backfill& backfill)>;

/// Repeats the backfills until the computed values stop changing. Returns false if rows refer to each other in a cycle,
/// which it adds to the report's violations.
bool reachFixedPoint(RunContext& context, const FixedPoint& fixed_point, const RunBackfill& run, Report& report);

/// Runs the indexer. A value that cannot be computed becomes a note in the report: the data needs correcting, and that
/// must not hold up the migration.
void reindex(RunContext& context, const Reindex& work, Report& report);

}  // namespace remold::migration
