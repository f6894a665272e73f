#pragma once

#include "migrate/src/steps/plan.hpp"
#include "migrate/src/strategy/table_plan.hpp"

// Keeping the rows that @drop_rows and @keep_first remove, in the table's old layout.
namespace remold::migration {

/// The column that is true in those rows which had no parent by the old layout's foreign key at this place. They come
/// back as they were, while a row whose parent has been deleted since does not.
std::string orphanColumn(std::size_t place);

PlanPart keepDroppedRows(const TablePlan& table, const TablePlans& tables, const SchemaDiff& diff,
                         const Request& request);

}  // namespace remold::migration
