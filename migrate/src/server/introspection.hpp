#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// Plans a request against the live tables, and fills in its facts. It only reads.
/// Throws Error where a table that has to change has drifted, or where the change would harm a table of others.
Plan introspectAndPlan(RunContext& context, Request& request);

/// The rows of a table that the server can rebuild in a moment; nothing for a larger one.
std::optional<std::uint64_t> fewRows(RunContext& context, const std::string& table);

}  // namespace remold::migration
