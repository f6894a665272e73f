#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/plan.hpp"

// Revisions 3 and 4 copied tables as today's does, under the same names. But they altered tables in place before the
// RENAME, and their steps cannot be made again. So what such a run has done is read from the catalog and from the names
// of its records, and today's plan says only what the tables have to become.
namespace remold::migration {

enum class LeftToDo : std::uint8_t {
    Nothing,         ///< The run has been undone.
    KeepAndClearUp,  ///< The retired tables are all there.
    OnlyClearUp,     ///< The earlier release has kept the old values.
};

/// Finishes the cut-over if that had begun, and gives constraints and triggers their names; else undoes the run.
LeftToDo settleShadowTableRun(RunContext& context, const Run& run, const Request& request, const Plan& plan);

}  // namespace remold::migration
