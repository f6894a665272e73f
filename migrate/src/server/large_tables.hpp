#pragma once

#include "migrate/src/server/catalog.hpp"
#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/plan.hpp"

// Gathers the facts that let the planner choose a faster method for a large table. None of them changes the result.
namespace remold::migration {

/// The tables for Facts::worth_rebuilding.
std::set<std::string> findLargeTables(const RunContext& context, const Catalog& catalog);

/// Adds to the request's facts the usual lengths of the table's new values, and whether a copy can replace the table.
void examine(RunContext& context, const Catalog& catalog, const LargeTable& table, Request& request);

/// The first table that has been written to since examine(), or for which the server can no longer tell.
std::optional<std::string> firstTouched(Connection& connection, std::span<const Untouched> tables);

}  // namespace remold::migration
