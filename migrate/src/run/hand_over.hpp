#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/steps.hpp"

// MariaDB renames no table under LOCK TABLES, yet no write may reach a locked copy's table between the UNLOCK and the
// RENAME. So a second connection sends the RENAME first, and waits for the rename barrier, an empty table; it gets that
// before any writer, and every write has to open the barrier, for a trigger. A blocker table has the name that the
// barrier is to get, and so makes the RENAME fail. That is dropped once the RENAME is seen waiting.
namespace remold::migration {

/// The main connection holds the cut-over's locks, and gives them up.
void renameOnUnlock(RunContext& context, const CutOver& cut_over, const std::string& rename);

}  // namespace remold::migration
