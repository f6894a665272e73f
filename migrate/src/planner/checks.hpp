#pragma once

#include "migrate/src/planner/references.hpp"
#include "migrate/src/steps/validation.hpp"
#include "migrate/src/strategy/indexes.hpp"
#include "migrate/src/strategy/row_sql.hpp"

// Plans the tests that find losses and rule violations in a table's rows. A rule that the old table already enforced on
// the same values is not tested again.
namespace remold::migration {

struct Checks {
    Validation preview;     ///< Losses and violations, worked out from the old rows.
    Validation validation;  ///< Violations, in the converted rows.
    Validation tally;       ///< Losses, in the table of kept values.
    std::vector<Guard> guards;
};

Checks planChecks(const TablePlan& table, const IndexPlan& indexes, const ReferencePlan& references,
                  const Request& request);

/// Counts every row of a dropped table as lost.
Validation droppedRows(const schema::Table& table, const std::string& physical);

}  // namespace remold::migration
