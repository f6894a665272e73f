#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// A column that only becomes required can have its NULLs filled where they are, which spares it a shadow. But never
// beside writers: they would read the filler, and an upsert would find it in VALUES() and could write it over a real
// value. So it is done offline, or else under the cut-over's lock, in a table of so few rows that this takes no longer.
namespace remold::migration {

/// Whether nothing else depends on the NULLs.
bool canFillInPlace(const Move& move, const TablePlan& table, const SchemaDiff& diff);

/// The name of a table, if such fills in it are all that a migration does to rows; else empty.
std::string onlyFilled(const TablePlans& tables);

}  // namespace remold::migration
