#pragma once

#include "migrate/src/diff/diff.hpp"

// Which old table, and which of its properties, @from fills a new table from.
namespace remold::migration {

/// Makes each new table with a @from Filled.
void pairOrigins(SchemaDiff& diff);

/// Throws SchemaError for a @from that cannot act and is likely a mistake, and notes the instructions that have no rows
/// to read.
void checkOrigins(SchemaDiff& diff, const schema::Model& stored, const schema::Model& file);

void addNames(const formula::Syntax& formula, std::set<std::string>& names);

/// The stored property that a formula is just the name of, else nullptr.
const schema::Property* namedBy(const formula::Syntax& formula, const schema::Table& table);

}  // namespace remold::migration
