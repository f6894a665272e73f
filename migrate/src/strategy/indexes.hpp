#pragma once

#include "migrate/src/strategy/table_plan.hpp"

namespace remold::migration {

struct IndexMove {
    Index final;
    Index staged;         ///< Its name and columns before the cut-over.
    bool exists = false;  ///< The old table has it already, on the same values.
};

struct IndexPlan {
    std::vector<IndexMove> moves;
    std::vector<Index> dropped;
};

IndexPlan planIndexes(const TablePlan& table);

/// Gives the old layout its live names and what its schema does not mention, and hands both on to the same indexes,
/// constraints and columns of the new one.
void useLiveDetails(TablePlan& table, const LiveNames& names, const Undeclared& undeclared);

}  // namespace remold::migration
