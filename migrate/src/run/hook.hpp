#pragma once

#include "migrate/src/server/run_context.hpp"

namespace remold::migration {

/// Tells the operator and MigrateOptions::hook that the run is in that phase now. No table may be locked.
/// Before the cut-over it returns only once the hook has agreed, and throws Error at the lock timeout.
void announce(RunContext& context, Phase phase);

}  // namespace remold::migration
