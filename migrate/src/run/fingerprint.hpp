#pragma once

#include <string>

#include "migrate/src/server/connection.hpp"
#include "migrate/src/steps/steps.hpp"

namespace remold::migration {

/// A hash that differs before and after `ddl` has run. It covers only what the statement acts on, so that a change by
/// hand to the rest of the table does not pass for it.
///
/// The journal stores it, so it has to be taken the same way throughout a run: `revision` is that of the run's Facts.
std::string takeFingerprint(Connection& connection, const Ddl& ddl, int revision);

}  // namespace remold::migration
