#pragma once

#include <optional>
#include <string>
#include <vector>

#include <remold/migrate/history.hpp>

#include "migrate/src/server/journal.hpp"

// What `remold status` shows.
namespace remold::migration {

struct Drift {
    std::string table;
    std::string difference;
};

struct Status {
    std::optional<HistoryEntry> current;  ///< The migration whose schema the database has.
    std::optional<HistoryEntry> unfinished;
    std::optional<std::string> runner;  ///< The session that holds the migration lock for the unfinished run.
    std::optional<std::string> phase;   ///< The name of its Phase, unless an earlier release began it.
    std::vector<Progress> progress;
    std::vector<Drift> drift;  ///< Not looked for while a run is unfinished.
};

Status status(const Database& database);

HistoryEntry entryOf(const Run& run);

}  // namespace remold::migration
