#pragma once

#include "migrate/src/table_plan.hpp"

namespace remold::migration {

/// Plans the columns _data and _overrides, once the ways of the properties are known.
///
/// A document in which any key changes gets a shadow. So the application sees all of the old keys until the swap and
/// none after it, with no second pass to clear them. Keys that no property owns are carried over, or else kept.
void planDocuments(TablePlan& plan, const Request& request);

}  // namespace remold::migration
