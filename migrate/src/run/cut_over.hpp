#pragma once

#include "migrate/src/run/setback.hpp"
#include "migrate/src/run/step_log.hpp"

// The cut-over has one point of no return: the RENAME, or the first ALTER in place of a run that renames no table.
// What comes before that point can be undone without losing a write, and a resumed run starts by doing so (see
// undoing.hpp). What comes after it reads no rows, so no write can make it fail.
namespace remold::migration {

inline constexpr std::string_view swap_heading = "Post-alter: swapping in the new layout";

/// Whether the only way is forward.
bool isPastReturn(const Recovery& recovery, const StepLog& steps);

/// Takes the locks, gives the tables their new layout and stores the schema; or goes on with that. Past the point of no
/// return it makes no use of `plan`. `compared_since` is the server's time when the copies began to be compared.
std::optional<Setback> runCutOver(RunContext& context, const Run& run, const Plan& plan, const Schema& schema,
                                  const std::string& compared_since, StepLog& steps, Report& report);

}  // namespace remold::migration
