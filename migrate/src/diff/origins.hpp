#pragma once

#include "migrate/src/diff/diff.hpp"

// Values that go from one table into another, by @from and @lookup.
namespace remold::migration {

/// Gives each new table with a @from its origin, and each old property that moves out of its table its relocation. The
/// pairs must be in the direction of the migration, in a rollback too.
void pairOrigins(SchemaDiff& diff, const Request& request);

/// In a rollback: whether the earlier table gets back all that this one, which is dropped, holds of each row.
bool isTakenBackWhole(const schema::Table& table, const SchemaDiff& diff);

}  // namespace remold::migration
