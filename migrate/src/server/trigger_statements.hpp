#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/recovery.hpp"

// On MariaDB, a statement that is killed while it opens a table leaves the table's triggers half parsed for the next.
// A CREATE TRIGGER then fails, and a DROP TRIGGER either leaves its trigger at work, or takes the unparsed ones along.
//
// In a Galera cluster, any DDL kills the writers in its way, and a node where a statement fails tells nobody. So a
// cluster gets statements that can be repeated, several times, with pauses in which the writers finish opening.
namespace remold::migration {

/// Creates or drops a trigger, on the main connection and within Watchdog::watch(). `under_lock` says that its table is
/// locked already. In a cluster, doing so a second time does no harm.
void executeTriggerStatement(RunContext& context, const Statement& ddl, bool under_lock = false);

/// Whether the statement's trigger is there, and has not been emptied on its way to being dropped.
bool isTriggerAtWork(Connection& connection, const Statement& ddl);

}  // namespace remold::migration
