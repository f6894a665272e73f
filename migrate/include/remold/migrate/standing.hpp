#pragma once

#include <cstdint>
#include <span>

#include <remold/query/database.hpp>
#include <remold/schema/schema.hpp>

namespace remold {

/// Where a database is, seen from a program's schema.
enum class Standing : std::uint8_t {
    Behind,   ///< It has yet to reach the schema, or its migration to it is unfinished.
    Current,  ///< It has the schema.
    Ahead,    ///< It has moved on from the schema, or is at a later file of the same numbered series.
};

/// Reads Remold's own records, on a connection of its own, and none of the application's rows. It takes no lock.
Standing standing(const Database& database, const Schema& schema);
/// Seen from the last of a series of versions.
Standing standing(const Database& database, std::span<const Schema> versions);

}  // namespace remold
