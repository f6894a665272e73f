#pragma once

#include <limits>
#include "migrate/src/strategy/table_plan.hpp"

namespace remold::migration {

/// Gives each table the first strategy that can do its change: Native, or a Copy with each Follower in turn. It also
/// ranks the tables, so that a parent's shadow is in step before its cascades are passed on to a child's.
void chooseStrategies(TablePlans& tables, const SchemaDiff& diff, const Request& request);

/// The columns of a copy that one of its rows takes from another, such as a new key.
std::set<std::string> columnsReadOfOtherRows(const RowCopy& copy);

/// The rank of the tables whose cascades lead in a circle, and of those that such a circle reaches.
inline constexpr std::size_t circular_rank = std::numeric_limits<std::size_t>::max();

}  // namespace remold::migration
