#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/steps.hpp"

namespace remold::migration {

/// Runs a backfill over the rows that exist when it first starts; triggers handle later ones.
/// Each chunk commits together with its checkpoint, so a second call resumes where the first stopped.
/// Returns the number of rows. The calling thread first runs `meanwhile`, if given, and then joins the workers.
std::uint64_t runBackfill(RunContext& context, const Run& run, const std::string& step, const Backfill& backfill,
                          const std::function<void()>& meanwhile = {});

}  // namespace remold::migration
