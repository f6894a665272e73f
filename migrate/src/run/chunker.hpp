#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/steps.hpp"

namespace remold::migration {

/// The rows after `after`, up to and including `last`. The table's first and last chunks are open at their outer ends.
using InspectChunk = std::function<void(Connection& connection, const std::optional<Position>& after,
                                        const std::optional<Position>& last)>;

/// One pass over a table, as the journal and the progress line name it.
struct Pass {
    std::string step;
    std::string table;
    /// Called for each chunk, outside its transaction. After a lock conflict it is called again for a smaller one.
    InspectChunk inspect;
    /// The calling thread runs this before it takes chunks too.
    std::function<void()> meanwhile;
};

/// Runs a backfill over the rows that the table has when it first starts. Each chunk commits together with its
/// checkpoint, so a second call goes on where the first ended. Returns the number of rows.
std::uint64_t runBackfill(RunContext& context, const Run& run, const Pass& pass, const Backfill& backfill);

/// Empties the snapshot's table, and fills it from the start.
void takeSnapshot(RunContext& context, const Run& run, const Pass& pass, const Snapshot& snapshot);

}  // namespace remold::migration
