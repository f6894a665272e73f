#pragma once

#include "migrate/src/diff/diff.hpp"

// A notification table lists the changed rows of another table, its subject, for an indexer. It is migrated like any
// table, and is renamed, rekeyed or dropped along with its subject.
namespace remold::migration {

/// Adds the notification tables to a diff of the schemas' own tables. Throws SchemaError if a table that needs a key to
/// track its rows has none, or has a computed one.
void pairNotificationTables(SchemaDiff& diff, const Request& request);

/// Notes on which tables gain or lose notification tables. The report says nothing else about them.
std::vector<std::string> describeNotificationTables(const SchemaDiff& diff);

}  // namespace remold::migration
