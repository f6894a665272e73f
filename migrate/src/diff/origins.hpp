#pragma once

#include "migrate/src/diff/diff.hpp"

// Which old table, and which of its properties, @from fills a new table from.
namespace remold::migration {

/// Gives each new table with a @from its origin. The pairs must be in the direction of the migration, in a rollback
/// too.
void pairOrigins(SchemaDiff& diff, const Request& request);

void addNames(const formula::Syntax& formula, std::set<std::string>& names);

/// The stored property that a formula is just the name of, else nullptr.
const schema::Property* namedBy(const formula::Syntax& formula, const schema::Table& table);

}  // namespace remold::migration
