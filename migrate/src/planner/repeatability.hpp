#pragma once

#include "migrate/src/strategy/table_plan.hpp"

namespace remold::migration {

/// Why running the table's statements again, as a replica does under STATEMENT logging, could give other values.
/// Nothing if it could not. The clock is no reason, since the log has the time of each statement.
std::optional<std::string> whyNotRepeatable(const TablePlan& table, const SchemaDiff& diff, const Request& request);

}  // namespace remold::migration
