#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// Foreign keys follow a table when it is renamed, and their names are unique in the database. So those of a shadow, and
// those that are turned to one, start out under temporary names and get their own after the cut-over. Except around a
// locked copy, each rule is in force at every moment; a new one only refuses writes until the cut-over, since the
// migration may yet be turned down, and must not have deleted anything by then.
namespace remold::migration {

struct ForeignKeyPlan {
    PlanPart part;
    /// The keys that each new table is created with, by its place in the diff.
    std::map<std::size_t, std::vector<ForeignKey>> at_creation;
    /// The keys that are added beside writers, during the preparation, each with the table that gets it.
    std::vector<std::pair<std::string, ForeignKey>> early;

    /// Those of `early` that are between a copy and a table that is in use. By way of one, the application's writes
    /// reach the copy outside any trigger.
    std::vector<ForeignKey> betweenCopyAndLiveTable() const;
    /// RowCopy::cascades for a shadow table. There are none unless a cascade starts in a table that is in use.
    std::vector<ForeignKey> cascadesInto(const std::string& shadow) const;
};

/// Plans all foreign keys that change, or that belong or refer to a table that is copied.
ForeignKeyPlan planForeignKeys(const SchemaDiff& diff, const TablePlans& tables, const Request& request);

}  // namespace remold::migration
