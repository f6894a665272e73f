#pragma once

#include "migrate/src/table_plan.hpp"

// What a migration does to computed values and overrides. What someone wrote is converted or kept; what a formula
// gave is neither, since a formula gives it again.
namespace remold::migration {

/// For a pair that is recomputed.
ValueRule derivedRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff, const Request& request);

/// In a rollback, that the row had overridden the property until the migration ended its overrides. Else nullptr.
ExprPtr keptOverride(const schema::Property& property, const TablePair& table, const Request& request);

/// The keys to set in `_overrides`; NULL removes one. It keeps those that end.
std::map<std::string, ExprPtr> overrideEdits(TablePlan& plan);

/// Keeps the old values of a recomputed property that were not a formula's.
void keepReplaced(TablePlan& plan, const Move& move);

/// The same for a stored property that is dropped or becomes virtual.
void keepUnstored(TablePlan& plan, const PropertyPair& pair);

}  // namespace remold::migration
