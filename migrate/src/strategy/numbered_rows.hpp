#pragma once

#include "migrate/src/strategy/derived_tables.hpp"

// TablePlan::source() for a table that does not take the old rows by their key: a copy of them, each with a number.
namespace remold::migration {

/// All rows of a table without a key. That can be done only under the lock.
DerivedTable numberedRows(const TablePlan& table, const Request& request);

/// For @distinct: the first of each set of rows that give the same new values, numbered as they are found. It has the
/// columns that the table's formulas read. A row stays there once it has been found.
DerivedTable differentRows(const TablePlan& table, const SchemaDiff& diff, const Request& request);

/// In the preview of those rows: true where the property stands for texts that their old column told apart. nullptr
/// if it cannot.
ExprPtr isMerged(const PropertyPair& pair, const TablePlan& table, const SchemaDiff& diff, const Request& request);

}  // namespace remold::migration
