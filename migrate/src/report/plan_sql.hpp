#pragma once

#include <string>
#include <vector>

#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// The statements, each step under a comment.
std::vector<std::string> planSql(const Plan& plan, const sql::Dialect& dialect);

}  // namespace remold::migration
