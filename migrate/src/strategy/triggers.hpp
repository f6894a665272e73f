#pragma once

#include "migrate/src/strategy/table_plan.hpp"

// The AFTER triggers that carry each write into a copy, in the writer's own transaction.
namespace remold::migration {

struct Following {
    RowCopy copy;
    std::string role;  ///< Tells the triggers of a table's copies apart.
    std::vector<Guard> guards;
    /// Whether the copy has, or will get, a unique index besides the one that finds its rows.
    bool other_uniques = false;
    /// Whether one of those is a new rule. Otherwise a duplicate there can only be a stale row.
    bool new_uniques = false;
    /// The foreign keys whose cascades the copy passes on, when one of its rows is deleted.
    std::vector<Referrer> children;
    /// Where to note a write that the server keeps from the copy. If this is empty, such a write fails.
    std::string missed_writes;
};

/// Adds the steps that create the triggers, and returns the triggers' names.
std::vector<std::string> addFollowing(const Following& following, const TablePlan& table, Stage stage,
                                      const sql::Dialect& dialect, Plan& plan);

/// Adds a step that creates one trigger on the table, and returns its name. It fires nearer to the write than the
/// application's own, which may change the row or count on its having arrived everywhere. It goes away with the retired
/// table.
std::string addTrigger(const TablePlan& table, const std::string& role, std::string_view event, const std::string& body,
                       Stage stage, Plan& plan, std::string_view timing = "AFTER");

}  // namespace remold::migration
