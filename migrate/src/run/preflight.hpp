#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// Tries the plan's DDL, a trigger, and all that rehearse() covers on empty copies, so that what the server refuses is
/// found before any change. Returns a table that the server will not alter in the planned way, and that therefore has
/// to be copied.
std::optional<std::string> runPreflight(RunContext& context, const Plan& plan, bool offline);

/// Adds a note to the report if binary logging prevents this account from creating triggers. Changes no table.
void noteRefusedTriggers(RunContext& context, const Plan& plan, Report& report);

/// Drops the scratch tables that an interrupted preflight left behind.
void clearPreflight(RunContext& context);

}  // namespace remold::migration
