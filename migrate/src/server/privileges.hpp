#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// A note for each privilege that the run needs beyond the manual's GRANT, and for triggers that the server would
/// refuse this account. It changes nothing.
std::vector<std::string> privilegeNotes(RunContext& context, const Plan& plan, const Request& request);

}  // namespace remold::migration
