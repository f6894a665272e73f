#pragma once

#include <string>
#include <vector>

#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// The plan as the script that `remold plan --sql` prints, with a comment before each step.
std::vector<std::string> planSql(const Plan& plan, const sql::Dialect& dialect);

}  // namespace remold::migration
