#pragma once

#include "migrate/src/copy/follower.hpp"

// The copy is filled beside the writers. Then triggers carry each write over, and a comparison repairs the rows that
// were written in between. Offline, there are no triggers.
namespace remold::migration {

/// Why triggers and foreign keys could not keep a copy of the table in step; nothing if they can.
std::optional<std::string> whyNotFollowed(const TablePlan& table, const Request& request);

FollowerPlan planFollower(const WriteThrough& follower, const CopyInputs& inputs);

}  // namespace remold::migration
