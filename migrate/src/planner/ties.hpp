#pragma once

#include "migrate/src/diff/request.hpp"
#include "migrate/src/steps/plan.hpp"

// A tie is a foreign key between a copy and a table that is in use. By way of one, the application's writes reach the
// copy outside any trigger.
namespace remold::migration {

/// Adds to a plan's steps what its ties call for.
void secureTies(const Request& request, Plan& plan);

}  // namespace remold::migration
