#pragma once

#include "migrate/src/table_plan.hpp"

// A column that only becomes required can have its NULLs filled in place, which spares copying every value.
namespace remold::migration {

/// Turns each Way::Fill into a shadow unless it is both safe and quicker, and sets `marks_omission`.
/// Call it before the moves are staged.
void chooseFills(TablePlan& table, const SchemaDiff& diff, const Request& request);

/// Whether the filled columns can be NOT NULL for a long time before the swap, and still be left out of a write.
bool canRequireEarly(const TablePlan& table, const Request& request);

}  // namespace remold::migration
