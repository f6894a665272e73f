#pragma once

#include "migrate/src/server/run_context.hpp"

namespace remold::migration {

/// Returns once every snapshot that exists now has ended, on the server and on the replicas that the options name.
/// After the cut-over, such a snapshot would show the shadow table as it was while it was being filled, with no error.
void awaitSnapshots(RunContext& context);

/// Drops what a wait that was cut off has left.
void clearSnapshotProbe(RunContext& context);

}  // namespace remold::migration
