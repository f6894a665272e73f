#pragma once

#include <cstdint>

#include <remold/query/database.hpp>

#include "tests_laws/oracle.hpp"

namespace remold::testing::laws {

/// Law 2: finds a value that the run has removed or overwritten, that the formulas of the opposite run do not give
/// back, and that eachKept() does not list for a run after `last_run`. It goes by ints and UTF-8 text, and by value:
/// each needs an entry of its own.
std::optional<Fault> findVanished(const Database& database, std::uint64_t last_run, const Layout& from,
                                  const Layout& to, const EarlierRun& run);

}  // namespace remold::testing::laws
