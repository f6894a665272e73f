#pragma once

#include <remold/migrate/control.hpp>

#include "cli/arguments.hpp"

// From flags to the library's options. Both throw Error for a number that is out of range.
namespace remold::cli {

Throttle throttleOf(const MigrationArguments& given);
/// Without the callbacks that show the run.
MigrateOptions optionsOf(const MigrationArguments& given);

}  // namespace remold::cli
