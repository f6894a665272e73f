#pragma once

#include "migrate/src/strategy/table_plan.hpp"

namespace remold::migration {

/// Statements for a DELETE trigger, which do to the copy what the table's references to itself have done to the table.
/// They work from the farthest rows inwards, and leave nothing to a server that would refuse a second such cascade.
std::string cascadeWithinCopy(const TablePlan& table, const RowCopy& copy);

}  // namespace remold::migration
