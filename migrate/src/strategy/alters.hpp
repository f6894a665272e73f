#pragma once

#include <string>
#include <vector>

#include "migrate/src/strategy/indexes.hpp"
#include "migrate/src/table/alter_clause.hpp"

// The clauses of one table's ALTERs. They name only the columns that change.
namespace remold::migration {

struct Reversible {
    Clauses forward;
    Clauses backward;
};

Reversible addShadows(const TablePlan& table);

/// The slow parts of the new layout, which the server builds while writes continue.
Reversible buildIndexes(const IndexPlan& indexes);
Reversible changeNullability(const TablePlan& table);
/// For the shadows that had to start out nullable. Undoing them drops them, so it has no way back.
Clauses requireShadows(const TablePlan& table);

/// The cut-over. Where the slow parts were not `prepared` it holds them too, and so rebuilds the table at most once.
struct CutOverClauses {
    Clauses before;  ///< Dropping indexes and checks.
    Clauses columns;
    Clauses after;  ///< Naming and adding them.

    /// For one ALTER.
    Clauses together() const;
};

CutOverClauses cutOverClauses(const TablePlan& table, const IndexPlan& indexes, bool prepared,
                              const sql::Dialect& dialect);

/// Moves the widening of each VARCHAR from `columns` to `after`, so that the rest can be instant.
void deferWidening(CutOverClauses& clauses);

/// Leaves these columns their old names, and returns the clauses that rename them afterwards.
Clauses deferRenames(CutOverClauses& clauses, const std::set<std::string>& columns);

}  // namespace remold::migration
