#pragma once

#include <string>
#include <vector>

#include "query/src/compile/bound_request.hpp"
#include "schema/src/scope.hpp"

// What an update writes and what it must refuse, as IR. update.cpp makes statements of it.
namespace remold::sql {

struct Assignment {
    const schema::Property* property = nullptr;
    formula::ExprPtr value;  ///< Of a kind that the property takes, but perhaps out of its bounds.
    bool derived = false;    ///< By the property's own formula, so that it is no override.
};

/// The selected formulas, each for the property that its alias names. Throws FormulaError.
std::vector<Assignment> assignmentsOf(const BoundRequest& request);

/// A way in which the new values of a row can be wrong, where their types do not rule it out.
struct Guard {
    formula::ExprPtr fault;  ///< True for an offending row, and never NULL.
    formula::ExprPtr value;  ///< The value to show, or nullptr.
    std::string subject;     ///< The message up to that value,
    std::string reason;      ///< and after it.
    bool by_server = false;  ///< The server refuses it anyway, so `fault` only serves to find the row afterwards.
};

struct ColumnChange {
    std::string column;
    formula::ExprPtr value;
    std::vector<Guard> guards;
};

/// Lets a statement work out a value beforehand, and returns what stands for it then.
using Stage = std::function<formula::ExprPtr(const formula::ExprPtr&)>;

/// One change a column: all implicit properties share that of `_data`. Each of `rules` that reads a new value gets
/// a guard. The row is read only through `stage`.
std::vector<ColumnChange> columnChanges(const BoundRequest& request, const std::vector<Assignment>& assignments,
                                        const std::vector<schema::Rule>& rules, const Stage& stage);

}  // namespace remold::sql
