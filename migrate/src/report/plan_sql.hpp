#pragma once

#include <string>
#include <vector>

#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// The plan as the script that `remold plan --sql` prints, with a comment before each step.
std::vector<std::string> planSql(const Plan& plan, const sql::Dialect& dialect);

/// Those lines as text for the servers' command-line clients, and safe on a terminal.
std::string scriptOf(const std::vector<std::string>& statements);

}  // namespace remold::migration
