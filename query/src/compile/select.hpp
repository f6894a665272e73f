#pragma once

#include <span>
#include <vector>

#include "query/src/compile/request.hpp"

namespace remold::sql {

/// The SELECT for Rows, FirstRow, OneValue or Count. Throws FormulaError.
Compiled compileSelect(const schema::Model& model, const Dialect& dialect, const Request& request, Purpose purpose);

/// The values of formulas that read no row.
std::vector<Value> evaluate(Connection& connection, std::span<const formula::ExprPtr> formulas,
                            const Parameters& parameters = {});

}  // namespace remold::sql
