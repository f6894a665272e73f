#pragma once

#include "migrate/src/copy/follower.hpp"
#include "migrate/src/strategy/derived_tables.hpp"

// The copy is filled beside the writers, whose triggers only note keys in a change log. The run works that off, and in
// the cut-over its last entries. So no write ever waits for a copy's row or meets a copy's rule; a row that breaks one
// has the run refused.
namespace remold::migration {

/// Why the table's copy could not be kept in step so, apart from what its derived tables read; nothing if it can.
std::optional<std::string> whyNotLogged(const TablePlan& table, const Request& request);

/// The copy itself, and the table of its rows that break a rule. They come after derivedTablesOf().
std::vector<DerivedTable> lastDerivedTablesOf(const TablePlan& table, const Request& request);

/// It leaves out the steps of those, which planner/cut_over_copies.hpp orders for all tables together.
FollowerPlan planFollower(const KeyLog& follower, const CopyInputs& inputs);

}  // namespace remold::migration
