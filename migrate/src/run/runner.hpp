#pragma once

#include "migrate/src/run/step_log.hpp"
#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// Does nothing for a table that the report leaves out.
void noteRows(Report& report, const std::string& table, std::optional<std::uint64_t> rows);

/// The run cannot go on, as when the server refuses a statement for good, and has been undone.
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
    /// Takes back everything before the cut-over.
    void undo();

    /// Adds the losses to `report`. If it finds violations instead, or losses in a strict run, it adds those,
    /// undoes its work and returns false.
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
