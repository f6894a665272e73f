#pragma once

#include "migrate/src/convert/conversion.hpp"

// What a migration does to computed values and overrides. What someone wrote is converted or kept; what a formula
// gave is neither, since a formula gives it again.
namespace remold::migration {

/// For a pair that is recomputed.
ValueRule derivedRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff, const Request& request);

/// In a rollback, that the row had overridden the property until the migration ended its overrides. Else nullptr.
ExprPtr keptOverride(const schema::Property& property, const TablePair& table, const Request& request);

/// False for nullptr.
bool derives(const schema::Property* property, schema::Derivation derivation);

/// The name under which a run keeps which rows had overridden the property.
std::string markName(const schema::Property& property);

/// True in the rows whose old value someone wrote, rather than a formula; nullptr if there can be none.
ExprPtr wasWritten(const schema::Property* from);

/// `loss` in the rows that meet the condition, and no loss in the others.
ExprPtr lossWhere(const ExprPtr& condition, const ExprPtr& loss);

}  // namespace remold::migration
