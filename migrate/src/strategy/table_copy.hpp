#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// What the two strategies that copy a table have in common.
namespace remold::migration {

/// The new table's columns, from the old rows. It has no `target_key` yet.
RowCopy rowCopyOf(const TablePlan& table);

/// Adds the steps that make the empty shadow table, with the columns of `copy`, its checks and these indexes; and the
/// staging table, if there is one. The shadow starts out LIKE the old table, so it has all that no schema describes.
void addShadow(const TablePlan& table, const RowCopy& copy, const std::vector<Index>& indexes, const Request& request,
               Plan& plan);

/// Adds the swap of the two tables to the cut-over, and the steps that then keep the old values and drop the old table.
void addReplacement(const TablePlan& table, Replacement replacement, const Request& request, Plan& plan);

}  // namespace remold::migration
