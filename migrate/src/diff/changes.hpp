#pragma once

#include <vector>

#include <remold/migrate/report.hpp>

#include "migrate/src/diff/diff.hpp"

// Describes a schema diff in words, for the report.
namespace remold::migration {

/// Empty if the table is unchanged.
std::vector<Change> describeChanges(const TablePair& table, const SchemaDiff& diff);

/// Hints for a drop and an add that look like one rename: among a table's properties, and among the tables.
std::vector<std::string> suggestRenames(const TablePair& table);
std::vector<std::string> suggestRenames(const SchemaDiff& diff);

bool changesNothing(const SchemaDiff& diff);

}  // namespace remold::migration
