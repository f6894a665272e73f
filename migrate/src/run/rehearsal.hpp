#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/plan.hpp"

// Some statements of a plan run only under the cut-over's lock, or after it. A mistake in one of those would come too
// late, so each is first tried on empty clones of its tables. No table of the user's is locked or read for that.
namespace remold::migration {

/// The start of each clone's name.
inline constexpr std::string_view rehearsal_prefix = "_remold_rehearsal";

/// The CHECK constraints that a clone of the table gets.
std::size_t countChecks(Connection& connection, const std::string& table);

/// Throws ServerError for a statement that the server refuses. The caller drops the clones.
void rehearse(RunContext& context, const Plan& plan, bool offline);

}  // namespace remold::migration
