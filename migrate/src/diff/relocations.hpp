#pragma once

#include "migrate/src/diff/diff.hpp"

// Where the values that leave a table by @from and @lookup are found again.
namespace remold::migration {

/// Gives each old property that moves out of its table its way back. It follows pairOrigins().
void findRelocations(SchemaDiff& diff, const schema::Model& file, const Request& request);

/// Whether values move to this property from another table, or back from it.
bool isRelocationTarget(const schema::Property& property, const SchemaDiff& diff);

/// For a table that is Dissolved: whether other tables get back all that it holds of each row.
bool isTakenBackWhole(const schema::Table& table, const SchemaDiff& diff);

}  // namespace remold::migration
