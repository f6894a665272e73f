#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// The server alters the table itself. New indexes are built beforehand, beside the writes; all else takes a moment of
// the cut-over. A column whose values another table takes over is hidden before the RENAME and dropped after it, so
// that no write to it can come too late.
namespace remold::migration {

/// Why the table has to be copied; nothing if it does not. The reason is empty where values change.
std::optional<std::string> whyNotNative(const TablePlan& table, const Request& request);

PlanPart nativeSteps(const TablePlan& table, const Request& request);

}  // namespace remold::migration
