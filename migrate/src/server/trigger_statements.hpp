#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/recovery.hpp"

// In a Galera cluster, DDL aborts the writers in its way. One that is aborted while it opens the table leaves the
// table's triggers half parsed on its node. A CREATE TRIGGER then fails there, and a DROP TRIGGER leaves the trigger at
// work and beyond reach. That node goes on, and tells nobody. So a cluster gets only statements that can be repeated,
// and gets each several times, with pauses in which the writers finish opening the table.
namespace remold::migration {

/// Creates or drops a trigger, on the main connection and within Watchdog::watch(). `under_lock` says that its table is
/// locked already. In a cluster, doing so a second time does no harm.
void executeTriggerStatement(RunContext& context, const Statement& ddl, bool under_lock = false);

/// Whether the statement's trigger is there, and has not been emptied on its way to being dropped.
bool isTriggerAtWork(Connection& connection, const Statement& ddl);

}  // namespace remold::migration
