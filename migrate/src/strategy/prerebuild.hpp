#pragma once

#include "migrate/src/steps/plan.hpp"
#include "migrate/src/strategy/table_plan.hpp"

// A row that grows makes InnoDB rearrange or split its page, which costs several times what an update in place does.
// So a large table is rebuilt before it is converted, with stand-ins in its shadows that take the room of their values.
namespace remold::migration {

/// The table, for introspection to measure its shadows and to see whether a copy can replace it. Nothing where neither
/// would help.
std::optional<LargeTable> asLargeTable(const TablePlan& table, const Request& request);

/// Whether the table is to be rebuilt. If so, it has made the stand-ins the defaults of the shadows.
bool planPrerebuild(TablePlan& table, const Request& request);

/// A backfill that keeps the old values before there are new ones, and so can run on the cores that the rebuild leaves
/// idle. Nothing unless all of them can be foreseen.
std::optional<Backfill> earlyKeepBackfill(TablePlan table, const sql::Dialect& dialect);

}  // namespace remold::migration
