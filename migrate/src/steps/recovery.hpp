#pragma once

#include <set>
#include <string>
#include <variant>
#include <vector>

#include "migrate/src/steps/plan.hpp"

// What the journal holds of a plan: enough to undo the run, or to finish it after the point of no return, without
// planning it again. It is all statements, so that a release with another planner can carry them out.
namespace remold::migration {

/// A Ddl, written out for one server.
struct Statement {
    Ddl::Kind kind = Ddl::Kind::Alter;
    std::string table;
    std::string database;
    std::string trigger;
    std::string settings;
    std::string sql;
    std::string hint;                ///< The clause that asks for an algorithm, if any. It is not in `sql`.
    std::vector<std::string> names;  ///< The columns, indexes and constraints that it acts on.

    std::string hinted() const { return hint.empty() ? sql : sql + ", " + hint; }
};

Statement statementOf(const Ddl& ddl, const sql::Dialect& dialect);

struct UndoStep {
    std::string name;  ///< Of the step that it undoes.
    Statement step;    ///< That step, without its SQL. It shows whether a step that was cut off has run.
    Statement undo;

    std::string undoName() const { return "undo." + name; }
};

struct StoredStep {
    std::string name;
    std::string heading;
    std::string table;  ///< As in Step.
    std::variant<Statement, Backfill, Reindex> work;
};

struct Recovery {
    /// Of all the plan's statements. A run goes on from before its cut-over only with a plan that has the same.
    std::string plan_hash;
    std::vector<UndoStep> undo;  ///< In the order of the steps.
    Statement rename;            ///< Its table is empty if the run renames none.
    std::vector<StoredStep> alters;
    std::set<std::string> altered_tables;  ///< What has to be locked for `alters`, in the current database.
    std::vector<StoredStep> clean_up;

    // As in Plan.
    Archive archive;
    Archive unclaimed;
    std::set<std::string> irreplaceable;
    bool numbers_rows = false;

    /// False for a run that has ended, or that an earlier release has begun.
    bool exists() const { return !plan_hash.empty(); }
    bool renames() const { return !rename.table.empty(); }
};

/// The journal's name for the RENAME.
inline constexpr std::string_view rename_step = "rename";

/// A step of the stages after the point of no return.
StoredStep storedStep(const Step& step, const sql::Dialect& dialect);

Recovery recoveryOf(const Plan& plan, std::string plan_hash, const sql::Dialect& dialect);

}  // namespace remold::migration
