#pragma once

#include "migrate/src/inspection.hpp"
#include "migrate/src/workshop.hpp"

// The tables in which runs keep old values and dropped tables.
namespace remold::migration {

/// As inspect(), on the main connection, and until it gets its locks.
std::optional<std::uint64_t> inspectPatiently(Workshop& shop, const Inspection& inspection, Report& report);

/// Adds the losses that a table of the archive shows, if it exists.
void countKept(Workshop& shop, const Inspection& tally, Report& report);

/// Drops what holds nothing, and returns the rest.
Archive trimArchive(Workshop& shop, Archive archive);

void dropArchive(Workshop& shop, const Archive& archive);

/// Drops the row numbers of tables without a key once no kept value refers to any.
void releaseRowNumbers(Workshop& shop, const std::vector<Run>& runs);

bool tableExists(Link& link, const std::string& table);

}  // namespace remold::migration
