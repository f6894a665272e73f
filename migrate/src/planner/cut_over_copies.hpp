#pragma once

#include "migrate/src/steps/plan.hpp"
#include "migrate/src/strategy/table_plan.hpp"

namespace remold::migration {

struct CutOverCopiesPlan {
    PlanPart part;
    std::string with;  ///< For the previews; see Validation.
};

/// What the copies that are completed in the cut-over need together, be they logged or locked: their derived tables,
/// each after those that it reads; and the change logs with their triggers. Throws SchemaError if those depend on each
/// other in a circle.
CutOverCopiesPlan planCutOverCopies(const SchemaDiff& diff, const TablePlans& tables, const Request& request);

}  // namespace remold::migration
