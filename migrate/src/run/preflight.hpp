#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// Tries the plan's DDL, and a trigger, on empty copies, so that what the server refuses is found before any change.
void runPreflight(RunContext& context, const Plan& plan);

/// Says in the report if the binary log keeps this account from creating triggers. It changes nothing.
void noteRefusedTriggers(RunContext& context, Report& report);

/// Drops what a preflight that was cut off has left.
void clearPreflight(RunContext& context);

}  // namespace remold::migration
