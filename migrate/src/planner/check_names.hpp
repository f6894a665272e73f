#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// On MySQL the name of a CHECK is unique in the database, and only a copy of the table can change it.
namespace remold::migration {

struct RenamedChecks {
    std::vector<std::string> notes;  ///< One for each of the user's names that has to give way for good.
    PlanPart part;  ///< A check that is not enforced can be added in a moment, so it gets its name back.
};

class CheckNames {
public:
    CheckNames(const SchemaDiff& diff, const TablePlans& tables, const Request& request);

    /// The clauses with which a dropped table gives its names up.
    Clauses release(const TablePair& dropped) const;

    /// Gives the checks of a table that is about to be made, as `physical`, names that no old table has.
    RenamedChecks name(Layout& layout, const TablePair& pair, const std::string& physical) const;

private:
    std::vector<schema::SqlCheck> liveChecks(const TablePair& pair) const;

    const Request& request_;
    std::set<std::string> taken_;
};

}  // namespace remold::migration
