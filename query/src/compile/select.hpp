#pragma once

#include <span>
#include <vector>

#include "query/src/compile/request.hpp"

namespace remold::sql {

/// The SELECT for a purpose that reads. Throws FormulaError.
Compiled compileSelect(const schema::Model& model, const Dialect& dialect, const Request& request, Purpose purpose);

/// The same for the session's schema, from its cache.
std::shared_ptr<const Compiled> compiledSelect(Session& session, const Request& request, Purpose purpose);

/// The values of its first row, if it has one.
std::optional<std::vector<Value>> firstValues(Session& session, const Request& request, Purpose purpose);

/// The values of formulas that read no row.
std::vector<Value> evaluate(Connection& connection, std::span<const formula::ExprPtr> formulas,
                            const Parameters& parameters = {});

}  // namespace remold::sql
