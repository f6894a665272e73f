#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// Which old values of a table are kept, and in which rows.
namespace remold::migration {

/// Gives each property whose old values may be lost or respelled a Keeping, once the properties are planned.
void planKeepings(TablePlan& plan, const SchemaDiff& diff, const Request& request);

/// Gives `old_value` a slot in the table's kept values, under the old property's name.
void keep(TablePlan& plan, const std::string& name, const ExprPtr& old_value, ExprPtr loss, ExprPtr condition,
          const PropertyPlan* planned = nullptr);
void keepDropped(TablePlan& plan, const std::string& name, const ExprPtr& old_value, bool json_null_counts);

/// A CHAR drops trailing spaces, a BINARY pads, and an ENUM respells its labels. What such a column makes of a value is
/// known only once it is written.
bool holdsValuesAsGiven(const schema::Property& property);

}  // namespace remold::migration
