#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/steps.hpp"

// Working off change logs. No row of the application's is locked for that: a write that comes while a row is being
// worked out leaves another entry, and only the entries that were there beforehand are deleted.
namespace remold::migration {

/// Goes on until a round over all logs finds at most `remainder` entries. With the writers locked out and a remainder
/// of 0, the copies are then exact. It sends no statement that would end LOCK TABLES.
void catchUp(Connection& connection, const Monitor& monitor, const std::vector<ChangeLog>& logs, std::size_t remainder);

/// A remainder that takes a few milliseconds.
inline constexpr std::size_t small_remainder = 100;

void noteChanges(Connection& connection, const std::string& log, const RowKey& key, std::span<const Position> rows);

}  // namespace remold::migration
