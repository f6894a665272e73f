#pragma once

#include <cstdint>
#include <span>

#include <remold/query/database.hpp>
#include <remold/schema/schema.hpp>

namespace remold {

/// Whether a database is behind, at or ahead of the schema that a program was written for.
enum class Standing : std::uint8_t {
    Behind,   ///< The database has yet to reach the schema, or the migration to that schema is unfinished.
    Current,  ///< The database has the schema.
    Ahead,    ///< The database has moved on from the schema, or is at a later file of the same numbered series.
};

/// Reads Remold's own records, on a connection of its own, and none of the application's rows. It takes no lock.
Standing standing(const Database& database, const Schema& schema);
/// Compares the database with the last of a series of versions.
Standing standing(const Database& database, std::span<const Schema> versions);

}  // namespace remold
