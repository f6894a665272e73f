#pragma once

#include "migrate/src/convert/fitting.hpp"

// The formulas of the schema files, as IR over a table's old row and with their aggregates written out.
namespace remold::migration {

/// A formula of the new file. `attribute` is for errors.
ExprPtr bindOverOldRow(const formula::Syntax& syntax, std::string_view attribute, const TablePair& table,
                       const Request& request);

/// A @revert over a row of the table that has it, which is in `file`.
ExprPtr bindRevert(const schema::Assignment& revert, const schema::Table& table, const schema::Model& file);

/// The formula of a pair that converts() other than by a @lookup.
ExprPtr convertingFormula(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                          const Request& request);

/// All that decides the property's new value: its formulas, or just its old value. None for a default.
std::vector<ExprPtr> formulasOf(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                                const Request& request);

/// Whether it follows a reference or has an aggregate.
bool readsOtherRows(const ExprPtr& formula);

/// Whether nothing but the stored properties of one row of the table decides the value.
bool readsOnlyRow(const ExprPtr& formula, const schema::Table& table);

/// The property of the table that a field of its own row reads; nullptr if it reads none.
const schema::Property* propertyOf(const formula::Field& field, const schema::Table& table);

/// The same, unless a formula or the server gives that property its values.
const schema::Property* writtenPropertyOf(const formula::Field& field, const schema::Table& table);

/// Whether the same rows always give the same value.
bool isDeterministic(const ExprPtr& value);
/// Whether the row alone decides the value, so that working it out again gives the same.
bool isReproducible(const ExprPtr& value);

/// Whether the value reads a staged column. A preview cannot evaluate such a value, as those columns do not exist yet.
bool readsStaged(const ExprPtr& value);

/// Whether the field's path ends in a staging table already.
bool isInStaging(const formula::Field& field);

}  // namespace remold::migration
