#pragma once

#include "migrate/src/server/run_context.hpp"

// Once a statement queues for a table, a transaction that holds that table and asks for more is deadlocked, and the
// server fails the transaction. So a quick statement first tries for a moment in which it need not queue.
namespace remold::migration {

/// Runs a statement that needs these tables to itself, on the main connection and within Watchdog::watch(). It queues
/// only if no gap comes.
void executeInGap(RunContext& context, const std::string& statement, const std::set<std::string>& tables);

}  // namespace remold::migration
