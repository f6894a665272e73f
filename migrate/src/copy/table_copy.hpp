#pragma once

#include "migrate/src/copy/follower.hpp"

// A table is converted into a copy, which takes its name in the cut-over. Until then no column of the user's table is
// altered and no row of it is written.
namespace remold::migration {

/// Makes the copy, has its follower fill it, builds its indexes, replaces the table, and keeps the old values.
PlanPart copySteps(const Copy& strategy, const CopyInputs& inputs);

}  // namespace remold::migration
