#pragma once

#include <remold/query/chunks.hpp>

#include "query/src/write/write.hpp"

namespace remold::sql {

/// Applies an Update or a Remove to one range of keys after another, each in a transaction of its own.
std::uint64_t writeInChunks(Session& session, const Request& request, const Write& change, const ChunkOptions& options);

}  // namespace remold::sql
