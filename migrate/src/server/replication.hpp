#pragma once

#include "migrate/src/server/run_context.hpp"

namespace remold::migration {

/// For a URL of MigrateOptions::replicas, with timeouts that keep a lost replica from holding a run up unnoticed.
sql::Address replicaAddress(const std::string& url);

/// Returns a warning for each replica that filters what it replicates. Throws Error for one that cannot be reached, as
/// a mistyped URL would otherwise pause a run for ever.
std::vector<std::string> checkReplicas(const MigrateOptions& options);

}  // namespace remold::migration
