#pragma once

#include "migrate/src/run/step_log.hpp"
#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// Sets a table's row count in the report. Does nothing for a table that the report leaves out.
void noteRows(Report& report, const std::string& table, std::optional<std::uint64_t> rows);

/// Thrown after undoing a run that cannot continue, as when the server will never accept one of its statements.
class Undone : public ServerError {
public:
    using ServerError::ServerError;
};

/// Carries out the plan of a run that is in the journal, from wherever the journal says it has got to.
class Runner {
public:
    Runner(RunContext& context, Run run, const Plan& plan, Schema to);

    /// Whether the tables still have their old layout.
    bool canUndo();
    /// Whether a table may have been written to since the run began to copy it.
    bool hasStaleCopy();
    /// Undoes the steps done so far. Only for a run whose cut-over has not begun.
    void undo();

    /// Finishes the run, and adds its losses to `report`. If it finds violations, or losses in a strict run, it adds
    /// those, undoes its work and returns false.
    bool complete(Report& report);

private:
    bool prepare(Report& report);
    bool validate(Report& report);
    void perform(const std::string& name, const Work& work, Report& report,
                 const std::function<void()>& meanwhile = {});
    std::function<void()> workBeside(const Step& step, Report& report);
    bool cutOver(Report& report);
    /// Undoes the run, and throws Undone.
    [[noreturn]] void giveUp(const std::string& step, const ServerError& error);
    bool hasCutOver();

    RunContext& context_;
    Run run_;
    const Plan& plan_;
    Schema to_;
    StepLog steps_;
};

}  // namespace remold::migration
