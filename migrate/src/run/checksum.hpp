#pragma once

#include "migrate/src/run/chunker.hpp"

namespace remold::migration {

/// Compares a copy with its source from end to end, and copies again the rows that differ. Once a row has been found
/// equal, the triggers keep it so. Returns the number of rows that were repaired; or nothing, if some
/// differ again however often they are copied.
std::optional<std::uint64_t> runChecksum(RunContext& context, const Run& run, Pass pass, const Checksum& checksum);

}  // namespace remold::migration
