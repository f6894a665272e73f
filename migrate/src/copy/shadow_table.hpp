#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// The table that a copy is made in, whatever follows the writes.
namespace remold::migration {

/// Why no copy of the table could be kept in step, by whatever means; nothing if one can.
std::optional<std::string> whyNotCopiedOnline(const TablePlan& table, const Request& request);

/// Whether the copy needs all its indexes from the start, whatever its follower.
bool needsIndexesAtOnce(const TablePlan& table, const Request& request);

/// The new table's columns, from the old rows. It has no `target_key`.
RowCopy rowCopyOf(const TablePlan& table);
/// The same for a copy whose rows are found again, with the old columns that this takes.
RowCopy shadowCopy(const TablePlan& table, const Request& request);

/// What has to hold for the rows of a copy that is completed in the cut-over.
std::vector<Validation> cutOverValidations(const TablePlan& table, const Request& request);

/// The steps that make the empty shadow table, with the columns of `copy`, its checks and these indexes; and the
/// staging table, if there is one. The shadow starts out LIKE the old table, so it has all that no schema describes.
PlanPart makeShadow(const TablePlan& table, const RowCopy& copy, const std::vector<Index>& indexes,
                    const Request& request);

}  // namespace remold::migration
