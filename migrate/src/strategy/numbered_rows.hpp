#pragma once

#include "migrate/src/strategy/fills.hpp"

// TablePlan::source() for a table that does not take the old rows by their key: a copy of them, each with a number.
namespace remold::migration {

/// All rows of a table without a key. That can be done only under the lock.
Fill numberedRows(const TablePlan& table, const sql::Dialect& dialect);

/// For @distinct: the first of each set of rows that give the same new values, numbered as they are found. It has the
/// columns that the table's properties and `formulas` read. A row stays there once it has been found.
Fill differentRows(const TablePlan& table, std::vector<ExprPtr> formulas, const Request& request);

}  // namespace remold::migration
