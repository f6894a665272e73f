#pragma once

#include <vector>

#include <remold/migrate/report.hpp>

#include "migrate/src/diff/diff.hpp"

namespace remold::migration {

/// What differs in one table, in words. Empty if nothing does.
std::vector<Change> describeChanges(const TablePair& table, const SchemaDiff& diff);

/// Hints for a drop and an add that look like one rename: among a table's properties, and among the tables.
std::vector<std::string> suggestRenames(const TablePair& table);
std::vector<std::string> suggestRenames(const SchemaDiff& diff);

/// Whether no table has any change.
bool changesNothing(const SchemaDiff& diff);

}  // namespace remold::migration
