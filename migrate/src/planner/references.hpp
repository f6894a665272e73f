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

/// What becomes of one table's foreign keys. Each stays enforced throughout, unless the key that it refers to changes.
struct ReferencePlan {
    std::vector<ForeignKey> at_creation;  ///< For a new table: those declared in its CREATE TABLE.
    std::vector<NewReference> unproven;
    /// Temporary keys on the columns with the new values, from validation until `late`.
    std::vector<ForeignKey> guards;
    Clauses early;                     ///< Run before any table's columns are cut over.
    Clauses late;                      ///< Run after all tables' columns are cut over.
    std::vector<std::string> parents;  ///< The tables that `late` names.
};

/// One plan for each table of the diff. Sets TablePlan::exclusive, which makes writes wait, on a table whose parent key
/// changes, since no temporary foreign key can protect it.
std::vector<ReferencePlan> planReferences(const SchemaDiff& diff, TablePlans& tables, const Request& request);

}  // namespace remold::migration
