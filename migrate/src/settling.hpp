#pragma once

#include "migrate/src/steps.hpp"
#include "migrate/src/workshop.hpp"

// Carries out the steps that derived_steps.hpp plans.
namespace remold::migration {

/// Runs a pass unless the journal has it as done. The name is unique within the step.
using RunPass = std::function<void(const std::string& name, const Pass& pass)>;

/// Returns false if it finds a cycle of rows, which it adds to the report's violations.
bool settle(Workshop& shop, const Settling& settling, const RunPass& run, Report& report);

/// What it cannot bring up to date becomes a note: that is for the data to mend, and must not hold up the migration.
void reindex(Workshop& shop, const Reindex& work, Report& report);

}  // namespace remold::migration
