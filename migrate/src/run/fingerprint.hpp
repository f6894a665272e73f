#pragma once

#include <string>

#include "migrate/src/control/connection.hpp"
#include "migrate/src/steps/recovery.hpp"

namespace remold::migration {

/// A hash of the table's definition that differs before and after `ddl` has run. It covers only what the statement acts
/// on, so that a manual change to the rest of the table is not mistaken for the statement.
std::string takeFingerprint(Connection& connection, const Statement& ddl);

}  // namespace remold::migration
