#pragma once

#include "migrate/src/strategy/table_plan.hpp"

namespace remold::migration {

struct IndexChange {
    Index final;
    Index staged;         ///< Its name and columns before the cut-over.
    bool exists = false;  ///< The old table has it already, on the same values.
};

struct IndexPlan {
    std::vector<IndexChange> changes;
    std::vector<Index> dropped;
};

IndexPlan planIndexes(const TablePlan& table);

/// The server drops or renames an index that it once made for a foreign key, when another index or foreign key is added
/// that covers it. Renaming such an index to its own name makes it an ordinary one.
Clauses pinIndexes(const std::vector<std::string>& names);
/// For every index that might have been made for one of the table's foreign keys.
Clauses pinIndexes(const Layout& table);

/// Gives the old layout its live names and what its schema does not mention, and hands both on to the same indexes,
/// constraints and columns of the new one.
void useLiveDetails(TablePlan& table, const LiveNames& names, const Undeclared& undeclared);

}  // namespace remold::migration
