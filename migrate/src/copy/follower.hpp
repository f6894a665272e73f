#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// What table_copy.hpp asks of a follower. Each has an overload of planFollower(), in a file of its own.
namespace remold::migration {

struct CopyInputs {
    const TablePlan& table;
    const TablePlans& tables;
    const SchemaDiff& diff;
    const Request& request;
    std::vector<ForeignKey> cascades;  ///< As in RowCopy.
};

/// When a copy's indexes are built. Sorting the keys once is much faster than inserting them.
struct IndexStages {
    Stage plain;
    Stage unique;
};

struct FollowerPlan {
    /// The copy's columns, and what the cut-over has to do for its rows.
    Replacement replacement;
    /// Unset if the copy has all its indexes from the start.
    std::optional<IndexStages> index_stages;
    /// The steps that fill the copy, keep it in step and validate it. In each stage they precede the indexes.
    PlanPart part;
};

}  // namespace remold::migration
