#pragma once

#include "migrate/src/diff/diff.hpp"

// Where the values that leave a table by @from and @lookup are found again.
namespace remold::migration {

/// Gives each old property that moves out of its table its relocation, and in a redo each origin its earlier rows. It
/// follows pairOrigins().
void findRelocations(SchemaDiff& diff, const Request& request);

/// In a rollback: whether the earlier table gets back all that this one, which is dropped, holds of each row.
bool isTakenBackWhole(const schema::Table& table, const SchemaDiff& diff);

}  // namespace remold::migration
