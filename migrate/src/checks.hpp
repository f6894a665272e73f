#pragma once

#include "migrate/src/indexes.hpp"
#include "migrate/src/inspection.hpp"
#include "migrate/src/references.hpp"
#include "migrate/src/row_sql.hpp"

// What has to be looked for in a table's rows. A rule that the old table enforced on the same values is left out.
namespace remold::migration {

struct Checks {
    Inspection preview;     ///< Losses and violations, worked out from the old rows.
    Inspection validation;  ///< Violations, in the converted rows.
    Inspection tally;       ///< Losses, in the table of kept values.
    std::vector<Guard> guards;
};

Checks planChecks(const TablePlan& table, const IndexPlan& indexes, const ReferencePlan& references,
                  const Request& request);

/// Counts every row of a dropped table as lost.
Inspection droppedRows(const schema::Table& table, const std::string& physical);

}  // namespace remold::migration
