#pragma once

#include "migrate/src/run/chunker.hpp"

namespace remold::migration {

/// Thrown for rows that differ again however often they are copied.
struct Irreparable {
    std::string table;
};

/// Compares a copy with its source from end to end, and copies again the rows that differ. Once a row has been found
/// equal, the triggers keep it so. Returns the number of rows that were repaired.
std::uint64_t runChecksum(RunContext& context, const Run& run, Pass pass, const Checksum& checksum);

}  // namespace remold::migration
