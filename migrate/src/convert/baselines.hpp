#pragma once

#include "migrate/src/convert/fitting.hpp"

// Telling what has been written since the run that is taken back, by the Baselines that it has kept.
namespace remold::migration {

/// The column of a baseline that is true in the rows which that run has put back.
inline constexpr std::string_view put_back_column = "_remold_put_back";
/// For such a row, a column of the key of the row that had stayed in its place, or of its own.
std::string survivorColumn(std::size_t place);

/// The rows of a table without a key find theirs in the baseline by their numbers, as long as they have those.
/// Otherwise their numbered copy has this column, with the number of an equal row there.
inline constexpr std::string_view equal_row_column = "_remold_equal_row";

/// From an old row of the table to the same row in its baseline. Nothing if it has none.
std::optional<formula::Join> joinToBaseline(const TablePair& table, const Request& request);

/// True in the rows that were there at the time, and for which all that the formulas read is still the same. It is
/// never NULL. nullptr if the baselines do not have all that.
ExprPtr isUntouched(const std::vector<ExprPtr>& formulas, const TablePair& table, const Request& request);

/// The aggregates over baselines that isUntouched() reads from SideTable::aggregates() for the formula.
std::vector<ExprPtr> earlierAggregates(const ExprPtr& formula, const Request& request);

/// The value with each table that a path leads to replaced by its baseline; nullptr if one lacks a column.
ExprPtr inBaselines(const ExprPtr& value, const Request& request);

}  // namespace remold::migration
