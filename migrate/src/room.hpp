#pragma once

#include "migrate/src/plan.hpp"
#include "migrate/src/table_plan.hpp"

// A row that grows makes InnoDB rearrange or split its page, which costs several times what an update in place does.
// So a large table is rebuilt before it is converted, with stand-ins in its shadows that take the room of their values.
namespace remold::migration {

/// The table, for the survey to measure its shadows and to see whether a copy can replace it. Nothing where neither
/// would help.
std::optional<LargeTable> asLargeTable(const TablePlan& table, const Request& request);

/// Whether the table is to be rebuilt. If so, it has made the stand-ins the defaults of the shadows.
bool makeRoom(TablePlan& table, const Request& request);

/// A pass that keeps the old values before there are new ones, and so can run on the cores that the rebuild leaves
/// idle. Nothing unless all of them can be foreseen.
std::optional<Pass> earlyKeepPass(TablePlan table, const sql::Dialect& dialect);

}  // namespace remold::migration
