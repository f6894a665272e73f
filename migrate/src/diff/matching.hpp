#pragma once

#include "migrate/src/diff/diff.hpp"

// Pairing the tables and properties of a stored schema with those of a file.
namespace remold::migration {

/// Each pair is Continued, Created or Dropped, and has the @convert, @lookup and @revert that are new in the file.
std::vector<TablePair> matchTables(const schema::Model& stored, const schema::Model& file);

/// What gives the property its values, where its @convert or @lookup acts.
Source instructionOf(const schema::Property& property);

/// The one of `pairs` whose old property the @revert names. Throws SchemaError if the old table has none such.
PropertyPair& pairNamedBy(const schema::Assignment& revert, const schema::Table& old_table,
                          std::vector<PropertyPair>& pairs, const schema::Model& file);

}  // namespace remold::migration
