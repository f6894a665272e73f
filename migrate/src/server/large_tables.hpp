#pragma once

#include "migrate/src/server/catalog.hpp"
#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/plan.hpp"

// The facts that let the planner take a faster way with a large table. None of them changes what a migration gives.
namespace remold::migration {

/// For Facts::worth_rebuilding.
std::set<std::string> findLargeTables(const RunContext& context, const Catalog& catalog);

/// Adds to the request's facts what the server says of one of its plan's large tables.
void examine(RunContext& context, const Catalog& catalog, const LargeTable& table, Request& request);

/// A table that has been written to since it was examined, or of which the server can no longer tell.
std::optional<std::string> firstTouched(Connection& connection, std::span<const Untouched> tables);

}  // namespace remold::migration
