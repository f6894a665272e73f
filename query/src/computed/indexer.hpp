#pragma once

#include <functional>
#include <string>
#include <vector>

#include "query/src/session/session.hpp"

// Works off notifications: the built-in indexer by recomputing the dependent rows, a named one through its handler.
namespace remold::sql {

/// Runs the built-in indexer if the session has committed notifications for it, and is not told to wait.
/// Throws IndexError only for what the session's own writes have caused.
void indexOwnWrites(Session& session);

/// Recomputes every row of these tables, if any, and then runs the built-in indexer until nothing is pending.
/// Returns how many times it changed a row. Throws IndexError.
std::uint64_t indexTables(Session& session, const std::vector<std::string>& tables);

/// Returns the number of keys that the handler got.
std::uint64_t readFeed(Session& session, const std::string& indexer,
                       const std::function<void(const ChangedKeys&)>& handler);

}  // namespace remold::sql
