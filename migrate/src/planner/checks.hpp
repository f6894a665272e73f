#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// Plans the tests that find losses in a table's rows, and puts them together with those of its rules.
namespace remold::migration {

Checks planChecks(const TablePlan& table, const SchemaDiff& diff, const Request& request);

/// The losses that the types allow for, if every row holds what its schema says.
std::vector<Risk> risksOf(const TablePlan& table, const Request& request);

/// For a table that is Dissolved, and for which isTakenBackWhole(): counts the rows whose values go back nowhere.
Validation unreferencedRows(const TablePair& table, const SchemaDiff& diff, const Request& request);

/// Counts every row of a dropped table as lost.
Validation droppedRows(const schema::Table& table, const std::string& physical);

}  // namespace remold::migration
