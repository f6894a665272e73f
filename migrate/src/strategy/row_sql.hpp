#pragma once

#include "migrate/src/steps/steps.hpp"
#include "migrate/src/strategy/table_plan.hpp"

// The statements that convert a table's rows and keep their old values: in chunks, and in triggers.
namespace remold::migration {

/// Set in the migration's own sessions, where the triggers have nothing to add.
inline constexpr std::string_view converting_variable = "@remold_converting";

Layout keptLayout(const TablePlan& plan, const sql::Dialect& dialect);

/// What goes into the key columns, and into one slot's columns, of a table of kept values.
std::vector<ExprPtr> keptKey(const TablePlan& plan, ExprPtr Move::*view);
std::vector<std::pair<std::string, ExprPtr>> keptValues(const Keeping& keeping, ExprPtr Move::*view);

/// Writes the shadows, fills NULLs, and keeps the old values of both.
Backfill convertBackfill(const TablePlan& plan, const sql::Dialect& dialect);

/// Only fills NULLs, and keeps them.
Backfill fillBackfill(const TablePlan& plan, const sql::Dialect& dialect);

/// Only keeps the other old values, and so comes after the shadows are written. Without statements if there are none.
Backfill keepBackfill(const TablePlan& plan, const sql::Dialect& dialect);

/// Only writes the shadows, in the rows that meet `condition` if one is given. Without statements if there are none.
Backfill shadowBackfill(const TablePlan& plan, const ExprPtr& condition, const sql::Dialect& dialect);

/// Puts back the NULLs that were filled in place.
Backfill unfillBackfill(const TablePlan& plan, const sql::Dialect& dialect);

struct Trigger {
    std::string name;
    std::string sql;
};

/// A rule for the writes between validation and the cut-over.
struct Guard {
    ExprPtr condition;  ///< Over staged values. A write that makes it false is refused.
    std::string message;
};

/// The triggers that convert what the application writes, in an order that is safe to stop in.
std::vector<Trigger> convertTriggers(const TablePlan& plan, const Request& request);
std::vector<Trigger> guardTriggers(const TablePlan& plan, const std::vector<Guard>& guards, const Request& request);

/// A column that only the layout before the cut-over has; empty if the cut-over changes no column's name.
std::string oldLayoutMarker(const TablePlan& plan);

}  // namespace remold::migration
