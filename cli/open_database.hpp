#pragma once

#include <remold/query/database.hpp>

#include "cli/arguments.hpp"

namespace remold::cli {

inline constexpr const char* local_folder = ".remold";

/// Opens --db, else REMOLD_DB, else the private server, and says on standard error which it is.
Database openDatabase(const Arguments& arguments);

}  // namespace remold::cli
