#pragma once

#include "migrate/src/steps/plan.hpp"

// An ALTER in place cannot be undone without loss once the application has written to the table: it may have filled the
// new column, or used the room that a wider type or a dropped index gives. So those ALTERs follow the RENAME.
namespace remold::migration {

/// The steps from Unlink to Link, with the names that their tables and constraints have after the RENAME.
std::vector<Step> inPlaceSteps(const Plan& plan, const sql::Dialect& dialect);

/// A constraint whose name looks made up by the server is renamed with its table.
std::string nameAfterRename(const std::string& constraint, const std::string& from, const std::string& to,
                            const sql::Dialect& dialect);

/// The tables that such steps alter, and those that their new foreign keys refer to.
std::set<std::string> tablesToLock(std::span<const Step> steps);

}  // namespace remold::migration
