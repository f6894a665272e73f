#pragma once

#include <string>
#include <vector>

#include "migrate/src/indexes.hpp"

// The clauses of one table's ALTERs. They name only the columns that change.
namespace remold::migration {

using Clauses = std::vector<std::string>;

void append(Clauses& to, const Clauses& more);

struct Reversible {
    Clauses forward;
    Clauses backward;
};

Reversible addShadows(const TablePlan& table, const sql::Dialect& dialect);

/// The slow parts of the new layout, which the server builds while writes continue.
Reversible buildIndexes(const IndexPlan& indexes);
Reversible changeNullability(const TablePlan& table, const sql::Dialect& dialect);

/// The swap. Where the slow parts were not `prepared` it holds them too, and so rebuilds the table at most once.
struct SwapClauses {
    Clauses before;  ///< Dropping indexes and checks.
    Clauses columns;
    Clauses after;  ///< Naming and adding them.
};

SwapClauses swapColumns(const TablePlan& table, const IndexPlan& indexes, bool prepared, const sql::Dialect& dialect);

}  // namespace remold::migration
