#pragma once

#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// The one atomic statement that gives all tables their new names, if any changes its name. Of the cut-over so far it
/// reads the rename barrier.
PlanPart renameSteps(const Renames& renames, const CutOver& cut_over, const Request& request);

}  // namespace remold::migration
