#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// The table is copied beside its writers: backfill, index, follow by triggers, compare, and swap. Until the swap no
// column of the user's table is altered and no row of it is written. Offline, there are no triggers.
namespace remold::migration {

/// Why no copy of the table could be kept in step, by whatever means; nothing if one can.
std::optional<std::string> whyNotCopiedOnline(const TablePlan& table, const Request& request);

/// Why triggers and foreign keys could not keep a copy of the table in step; nothing if they can.
std::optional<std::string> whyNotFollowed(const TablePlan& table, const Request& request);

/// The old foreign keys whose cascades no new one would pass on to the shadow, as the shadow gets them until the
/// cut-over: on invisible copies of their old columns, and never refusing a write.
std::vector<ForeignKey> passengerKeys(const TablePlan& table, const Request& request);

/// The shadow's columns, and how its rows are found.
RowCopy shadowCopy(const TablePlan& table, const Request& request);

/// The indexes that the shadow has until just after the cut-over, on old columns that it has for as long.
std::vector<Index> passengerIndexes(const TablePlan& table, const Request& request);
/// Adds the steps that drop those.
void dropPassengers(const TablePlan& table, const Request& request, Plan& plan);

/// The table in which triggers note the writes that they could not follow. Empty if the run has none: without a lock,
/// the cut-over could overlook such a note.
std::string missedWritesTable(const Request& request);

void addSteps(const ShadowTable& strategy, const TablePlan& table, const TablePlans& tables, const Request& request,
              Plan& plan);

}  // namespace remold::migration
