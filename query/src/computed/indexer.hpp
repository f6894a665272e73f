#pragma once

#include <functional>
#include <string>
#include <vector>

#include "query/src/session/session.hpp"

// Processes notifications. The built-in indexer recomputes the dependent rows; a named one passes keys to its handler.
namespace remold::sql {

/// Runs the built-in indexer if this session has written notifications for it, and no transaction or dontIndex is open.
/// Throws IndexError, but not for a value that another session's write has made impossible to compute.
void indexOwnWrites(Session& session);

/// Recomputes every row of these tables, if any, and then runs the built-in indexer until nothing is pending.
/// Returns how many times it changed a row. Throws IndexError.
std::uint64_t indexTables(Session& session, const std::vector<std::string>& tables);

/// Returns the number of keys that the handler got.
std::uint64_t readFeed(Session& session, const std::string& indexer,
                       const std::function<void(const ChangedKeys&)>& handler);

}  // namespace remold::sql
