#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// Tries the plan's DDL, a trigger, and all that rehearse() covers on empty copies, so that what the server refuses is
/// found before any change. Returns a table that the server will not alter in the planned way, and that therefore has
/// to be copied.
std::optional<std::string> runPreflight(RunContext& context, const Plan& plan, bool offline);

/// For Facts::narrow_definers. It tries each definer of a copied table's triggers on an empty table.
std::set<std::string> findNarrowDefiners(RunContext& context, const Request& request);

/// Drops the scratch tables that an interrupted preflight left behind.
void clearPreflight(RunContext& context);

}  // namespace remold::migration
