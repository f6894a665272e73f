#pragma once

#include "migrate/src/diff/request.hpp"
#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// Turns a request into the steps of a migration, with no connection.
/// Throws SchemaError for a change that cannot be made.
Plan makePlan(const Request& request);

}  // namespace remold::migration
