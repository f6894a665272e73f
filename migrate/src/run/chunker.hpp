#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/steps.hpp"

namespace remold::migration {

/// Runs a backfill over the rows that the table has when it first starts; triggers see to the later ones.
/// Each chunk commits together with its checkpoint, so a second call goes on where the first ended.
/// Returns the number of rows. The calling thread runs `meanwhile`, if given, before it takes chunks too.
std::uint64_t runBackfill(RunContext& context, const Run& run, const std::string& step, const Backfill& backfill,
                          const std::function<void()>& meanwhile = {});

}  // namespace remold::migration
