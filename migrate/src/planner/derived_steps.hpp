#pragma once

#include "migrate/src/steps/plan.hpp"
#include "migrate/src/strategy/table_plan.hpp"
#include "query/src/computed/derivations.hpp"

namespace remold::migration {

struct DerivedPlan {
    PlanPart part;
    std::multimap<std::string, std::string> notes;  ///< By table.
};

/// Why the run can compute these values only after the cut-over; nothing if it has them right before.
std::optional<std::string> whyComputedLate(const sql::Derived& derived, const SchemaDiff& diff,
                                           const TablePlans& tables);

/// The steps that computed values need beyond their tables' own: repeated backfills for values that depend on each
/// other, and runs of the indexer before and after the migration.
DerivedPlan derivedSteps(const SchemaDiff& diff, const TablePlans& tables, const Request& request);

}  // namespace remold::migration
