#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// Keeping, for a rollback, the values that someone wrote into a property that has or gets a formula.
namespace remold::migration {

/// The keys to set in `_overrides`; NULL removes one. It keeps those that end.
std::map<std::string, ExprPtr> overrideEdits(TablePlan& plan);

/// Keeps the old values of a recomputed property that were not a formula's.
void keepReplaced(TablePlan& plan, const PropertyPlan& planned, const Request& request);

/// The same for a stored property, other than a computed one, that is dropped or becomes virtual.
void keepUnstored(TablePlan& plan, const PropertyPair& pair);

}  // namespace remold::migration
