#pragma once

#include "migrate/src/copy/follower.hpp"

// The table is copied in the cut-over, under its lock, so writes wait for as long as that takes.
namespace remold::migration {

FollowerPlan planFollower(const NoFollower& follower, const CopyInputs& inputs);

}  // namespace remold::migration
