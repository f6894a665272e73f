#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/steps.hpp"

// Working off change logs. No row of the application's is locked for that: a write that comes while a row is being
// worked out leaves another entry, and only the entries that were there beforehand are deleted.
namespace remold::migration {

/// Goes on until so little is left that catchUpUnderLock() could do it. Says so if the writers outpace it, and then
/// throws Error at the lock timeout.
void catchUp(RunContext& context, const std::vector<ChangeLog>& logs);

/// With the writers locked out, this leaves the copies exact. Throws Busy rather than work off many rows. It sends no
/// statement that would end LOCK TABLES.
void catchUpUnderLock(Connection& connection, const std::vector<ChangeLog>& logs);

void noteChanges(Connection& connection, const std::string& log, const RowKey& key, std::span<const Position> rows);

}  // namespace remold::migration
