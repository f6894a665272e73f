#pragma once

#include "migrate/src/strategy/table_plan.hpp"
#include "migrate/src/table/alter_clause.hpp"

// Foreign keys tie tables together, so they are planned once every table has its own plan.
namespace remold::migration {

/// A foreign key that the rows are not yet known to satisfy.
struct NewReference {
    ForeignKey key;
    const TablePair* parent = nullptr;       ///< nullptr for a table that is not in the schema.
    const TablePlan* parent_plan = nullptr;  ///< nullptr for a table that is new or adopted.

    /// A table that the migration creates is empty, and does not exist yet when rows are validated.
    bool parentIsNew() const { return parent != nullptr && parent->from == nullptr && !parent->adopted; }
};

/// What becomes of one table's foreign keys. Except around a changing key, one is in force at every moment.
struct ReferencePlan {
    std::vector<ForeignKey> at_creation;  ///< Of a new table.
    std::vector<NewReference> unproven;
    std::vector<ForeignKey> guards;    ///< On the staged columns, from validation until `late`.
    Clauses early;                     ///< For before any table's columns are cut over,
    Clauses late;                      ///< and for after all are.
    std::vector<std::string> parents;  ///< The tables that `late` names.
};

/// One plan for each table of the diff. Marks as exclusive the tables that no guard can protect.
std::vector<ReferencePlan> planReferences(const SchemaDiff& diff, TablePlans& tables, const Request& request);

}  // namespace remold::migration
