#pragma once

#include "migrate/src/steps/steps.hpp"
#include "migrate/src/strategy/table_plan.hpp"

// Where nothing else writes and no foreign key or trigger is tied to a table, its converted rows can go into a new
// table that then takes its name. That writes each row once, and the old table is not touched until it is dropped.
namespace remold::migration {

struct TableCopy {
    std::string name;
    std::string retired_name;  ///< Of the old table, from the cut-over until it is dropped.
    std::vector<Ddl> creation;
    Backfill filling;
    Backfill keeping;             ///< Without statements if no old value has to be kept.
    std::optional<Ddl> indexing;  ///< Sorting the keys afterwards is much faster than inserting them.
    Untouched proof;
};

/// Nothing where the table has to be converted in place.
std::optional<TableCopy> planCopy(const TablePlan& table, const Request& request);

}  // namespace remold::migration
