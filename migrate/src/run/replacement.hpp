#pragma once

#include "migrate/src/control/connection.hpp"
#include "migrate/src/steps/steps.hpp"

// What is done to a copy in the last moment before it replaces its table. The connection may be under LOCK TABLES.
namespace remold::migration {

/// Whether the table still has all the triggers that the run has made. A restored dump may lack them.
bool hasTriggers(Connection& connection, const std::string& table, const std::vector<std::string>& triggers);

/// A table whose copy has missed a write since this was last asked.
std::optional<std::string> takeMissedWrites(Connection& connection, const CutOver& cut_over);

/// Whether the rows at both ends of the copy are in the table. They are not after a TRUNCATE, which fires no trigger.
bool endsMatch(Connection& connection, const Replacement& replacement);

/// For a copy with no triggers: false if the table may have been written to since that time, and now differs.
bool isUnchangedSince(Connection& connection, const Replacement& replacement, const std::string& time);

/// Empties the locked copies and their helper tables, and fills the latter.
void stageUnderLock(Connection& connection, const CutOver& cut_over);
/// Fills the copy. Returns the number of rows.
std::uint64_t copyUnderLock(Connection& connection, const Replacement& replacement);

/// Gives the copy the table's auto-increment counter, so that the ids of deleted rows are not given out again.
void carryCounter(Connection& connection, const Replacement& replacement);

}  // namespace remold::migration
