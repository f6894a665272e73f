#pragma once

#include "migrate/src/convert/side_tables.hpp"

// Which old rows are in the new table. Each condition is over the old row, never NULL, and nullptr if all rows meet it.
namespace remold::migration {

/// What @from and @drop_rows say, as the file has it. A @distinct table has applied its @from when it chose its rows.
ExprPtr filterFormula(const TablePair& table, const Request& request);

/// The same, read from SideTable::filter() where the row alone does not decide it.
ExprPtr passes(const TablePair& table, const Request& request);

/// Whether the row passes(), and is the first of its equals for each of the first `count` @keep_first. A part that is
/// split off a row goes if the row does.
ExprPtr stays(const TablePair& table, const Request& request, std::optional<std::size_t> count = std::nullopt);

/// The columns of `a IS NOT NULL OR b IS NOT NULL`, with an empty name for any other part of the condition.
std::set<std::string> columnsTested(const ExprPtr& condition);

/// From the columns that refer to an old row of the table, to the row that stays in its place.
std::vector<formula::Join> pathToSurvivor(const std::string& reference, const TablePair& table, const Request& request);

}  // namespace remold::migration
