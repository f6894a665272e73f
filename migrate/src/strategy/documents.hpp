#pragma once

#include "migrate/src/strategy/table_plan.hpp"

namespace remold::migration {

/// Plans the columns _data and _overrides, once the ways of the properties are known.
///
/// A document in which any key changes is converted like a column. Keys that no property owns are carried over, or
/// else kept.
void planDocuments(TablePlan& plan, const SchemaDiff& diff, const Request& request);

}  // namespace remold::migration
