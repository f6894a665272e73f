#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/validation.hpp"

// The tables in which runs keep old values and dropped tables.
namespace remold::migration {

/// As runValidation(), on the main connection, and until it gets its locks.
std::optional<std::uint64_t> validateWithRetry(RunContext& context, const Validation& validation, Report& report);

/// Adds the losses that a table of the archive shows, if it exists.
void countKept(RunContext& context, const Validation& tally, Report& report);

/// Drops what holds nothing, and returns the rest.
Archive trimArchive(RunContext& context, Archive archive);

void dropArchive(RunContext& context, const Archive& archive);

/// Drops the row numbers of tables without a key once no kept value refers to any.
void releaseRowNumbers(RunContext& context, const std::vector<Run>& runs);

bool tableExists(Connection& connection, const std::string& table);

}  // namespace remold::migration
