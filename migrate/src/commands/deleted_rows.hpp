#pragma once

#include "migrate/src/server/run_context.hpp"

// Finding what a run has kept of rows that the application has deleted since.
namespace remold::migration {

struct DeletedRows {
    /// By the name of a table in the run's archive: SQL that is true in its rows that belong to a deleted one.
    std::map<std::string, std::string> conditions;
    std::vector<std::string> notes;  ///< For each table whose rows cannot be told apart so.
};

/// It follows each row through the later runs, as long as those leave its key as it is. A row of a dropped table counts
/// as deleted if a cascade would have deleted it.
DeletedRows findDeletedRows(RunContext& context, const std::vector<Run>& runs, const Run& run);

}  // namespace remold::migration
