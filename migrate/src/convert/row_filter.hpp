#pragma once

#include "migrate/src/convert/side_tables.hpp"

// Which old rows are in the new table. Each condition is over the old row, never NULL, and nullptr if all rows meet it.
namespace remold::migration {

/// What @from and @drop_rows say, as the file has it. A @distinct table has applied its @from when it chose its rows.
ExprPtr filterFormula(const TablePair& table, const Request& request);

/// Every formula that has a say in which rows the table gets.
std::vector<ExprPtr> removalFormulas(const TablePair& table, const SchemaDiff& diff, const Request& request);

/// Those, and all that an origin takes from a source row.
std::vector<ExprPtr> sourceFormulas(const TablePair& table, const SchemaDiff& diff, const Request& request);

/// The columns of SideTable::filter(), with their values. Empty where the row alone decides.
std::map<std::string, ExprPtr> filterColumns(const TablePair& table, const SchemaDiff& diff, const Request& request);

/// Whether the row passes its filter, and is the first of its equals for each of the first `count` @keep_first.
ExprPtr isLeftAfter(std::size_t count, const TablePair& table, const SchemaDiff& diff, const Request& request);

/// True in the rows that a @keep_first has removed before, and removes again since neither they nor the rows that
/// stayed in their place have been written. nullptr if there are none.
ExprPtr isRemovedAgain(const TablePair& table, const SchemaDiff& diff, const Request& request);
/// In a redo: false for a row that was put back. nullptr where no row can go in favour of another.
ExprPtr hasStayed(const TablePair& table, const SchemaDiff& diff, const Request& request);
/// In a redo: false for a row that was put back, unless it goes again in favour of the same row. nullptr where no row
/// can.
ExprPtr hasSameSurvivor(const TablePair& table, const SchemaDiff& diff, const Request& request);
/// `group` says which rows are equal. One that goes again is in that of the row which stayed, whatever this has got
/// since.
ExprPtr withEarlierSurvivor(const ExprPtr& group, const TablePair& table, const SchemaDiff& diff,
                            const Request& request);
/// In a redo: true for a source row that the rollback has put back. nullptr where there can be none.
ExprPtr isPutBack(const TablePair& table, const Request& request);

/// Whether the row is in the new table. A part that a row owns goes if the row does.
ExprPtr stays(const TablePair& table, const SchemaDiff& diff, const Request& request);

/// The columns of `a IS NOT NULL OR b IS NOT NULL`, with an empty name for any other part of the condition.
std::set<std::string> columnsTested(const ExprPtr& condition);

/// Extends a path to an old row of the table, to the row that stays in its place.
/// An empty path starts at the old row itself, and ends at the side table that has the survivor's key.
std::vector<formula::Join> pathToSurvivor(std::vector<formula::Join> path, const TablePair& table,
                                          const Request& request);

}  // namespace remold::migration
