#pragma once

#include "migrate/src/diff/diff.hpp"

// Notification tables are migrated like any others. They follow their subject: its name, its key, and its end.
namespace remold::migration {

/// Adds them to a diff of the schemas' own tables. Throws SchemaError for a table whose rows cannot be followed.
void pairNotificationTables(SchemaDiff& diff, const Request& request);

/// All that a report says of them: which tables get some, and which lose some.
std::vector<std::string> describeNotificationTables(const SchemaDiff& diff);

}  // namespace remold::migration
