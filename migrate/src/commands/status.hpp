#pragma once

#include <optional>
#include <string>
#include <vector>

#include "migrate/src/server/journal.hpp"

// What `remold status` and `remold history` show.
namespace remold::migration {

struct Drift {
    std::string table;
    std::string difference;
};

struct Status {
    std::optional<Run> current;  ///< The migration whose schema the database has.
    std::optional<Run> unfinished;
    std::optional<std::string> runner;  ///< The session that holds the migration lock for the unfinished run.
    std::vector<Progress> progress;
    std::vector<Drift> drift;  ///< Not looked for while a run is unfinished.
};

Status status(const Database& database);

std::vector<Run> history(const Database& database);

}  // namespace remold::migration
