#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// A table's triggers stay with it when it is renamed, and their names are unique in the database. So the shadow gets an
// interim trigger for each, which acts only while the table that has the name lacks the original. Each write then fires
// one of the two, before the cut-over, after it, and after a crash at any point between.
namespace remold::migration {

/// Throws Error for a trigger that could not be created on the new table.
PlanPart carryUserTriggers(const TablePlan& table, const Request& request);

/// 'user@host' as DEFINER takes it. A role of MariaDB's has no host.
std::string accountSql(const std::string& definer);

}  // namespace remold::migration
