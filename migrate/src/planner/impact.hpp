#pragma once

#include "migrate/src/strategy/table_plan.hpp"

namespace remold::migration {

/// What a table's strategy means for the application.
struct Impact {
    TableImpact shown;
    std::optional<std::string> blocker;                 ///< Why writes wait, if they do.
    std::map<std::string, std::string> sized_formulas;  ///< By property; see Plan.
};

Impact describeImpact(const TablePlan& table, const SchemaDiff& diff, const Request& request);

}  // namespace remold::migration
