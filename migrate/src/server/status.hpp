#pragma once

#include "migrate/src/server/run_context.hpp"

namespace remold::migration {

/// All of a Status but its drift. `own` is what the calling process is doing, if that is the run.
Status readStatus(RunContext& context, const std::optional<Activity>& own = std::nullopt);

HistoryEntry entryOf(const Run& run);

}  // namespace remold::migration
