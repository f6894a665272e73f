#pragma once

#include <string>
#include <vector>

#include "query/src/compile/bound_request.hpp"
#include "schema/src/scope.hpp"

// The values that an update writes and the checks on them, as IR. write/update.cpp turns them into statements.
namespace remold::sql {

struct Assignment {
    const schema::Property* property = nullptr;
    formula::ExprPtr value;  ///< Of a kind that the property takes, but perhaps out of its bounds.
    bool derived = false;    ///< Comes from the property's own formula, so it is not an override.
};

/// The selected formulas, each for the property that its alias names. Throws FormulaError.
std::vector<Assignment> assignmentsOf(const BoundRequest& request);

/// A check on a row's new values, for a violation that their types alone do not rule out.
struct Guard {
    formula::ExprPtr fault;  ///< True for an offending row, and never NULL.
    formula::ExprPtr value;  ///< The value to show, or nullptr.
    std::string subject;     ///< The part of the error message before that value.
    std::string reason;      ///< The part after it.
    bool by_server = false;  ///< The server enforces this itself; `fault` only finds the row afterwards.
};

struct ColumnChange {
    std::string column;
    formula::ExprPtr value;
    std::vector<Guard> guards;
};

/// Gives the statement a chance to compute a value before any row changes, as in a derived table. Returns the
/// expression to use in place of that value.
using Stage = std::function<formula::ExprPtr(const formula::ExprPtr&)>;

/// One change for each written column; all implicit properties share the change to `_data`. Each of `rules` that reads
/// a new value becomes a guard. Every read of the row goes through `stage`.
std::vector<ColumnChange> columnChanges(const BoundRequest& request, const std::vector<Assignment>& assignments,
                                        const std::vector<schema::Rule>& rules, const Stage& stage);

}  // namespace remold::sql
