#pragma once

#include <span>

#include "migrate/src/server/journal.hpp"

namespace remold::migration {

/// The name under which a run records its schema: the file's, without its folder.
std::string sourceName(const Schema& schema);

/// The versions that come after the stored schema, which was read from `source`.
/// Throws Error if the database is at none of them, or at a later one.
std::span<const Schema> pendingVersions(std::span<const Schema> versions, const Schema& stored,
                                        const std::string& source);

/// Whether `schema` is an earlier file of the same numbered series as `source`.
bool isOlder(const Schema& schema, const std::string& source);
/// Throws Error if isOlder().
void refuseOlder(const Schema& schema, const std::string& source);

}  // namespace remold::migration
