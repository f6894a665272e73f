#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// On MySQL the name of a CHECK is unique in the database, and only a copy of the table can change it.
namespace remold::migration {

class CheckNames {
public:
    CheckNames(const SchemaDiff& diff, const TablePlans& tables, const Request& request);

    /// The clauses with which a dropped table gives its names up.
    Clauses release(const TablePair& dropped) const;

    /// Gives the checks of a table that is about to be made, as `physical`, names that no old table has.
    /// Returns a note for each of the user's names that has to give way. A check that is not enforced can be added in a
    /// moment, so the plan gets a step that gives it its name back.
    std::vector<std::string> name(Layout& layout, const TablePair& pair, const std::string& physical, Plan& plan) const;

private:
    std::vector<schema::SqlCheck> liveChecks(const TablePair& pair) const;

    const Request& request_;
    std::set<std::string> taken_;
};

}  // namespace remold::migration
