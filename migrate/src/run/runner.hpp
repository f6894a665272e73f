#pragma once

#include "migrate/src/run/cut_over.hpp"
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
    enum class Outcome : std::uint8_t { Done, Prepared, Refused };

    Runner(RunContext& context, Run run, const Plan& plan, Schema to);

    /// Whether the tables still have their old layout.
    bool canUndo();
    /// Takes back everything before the cut-over.
    void undo();

    /// Adds the losses to `report`. If it finds violations instead, or losses in a strict run, it adds those and
    /// undoes its work. It also does so before it throws StartOver.
    Outcome complete(Report& report, bool only_prepare);
    /// Records a run whose steps are all done, and adds its losses to `report`.
    void finish(Report& report);

private:
    Outcome reachCutOver(Report& report, bool only_prepare);
    void requireIntact();
    bool prepare(Report& report, Stage last);
    bool prepare(const Step& step, Report& report);
    void validateLogged(Report& report);
    bool refuse(const Step& step, const ServerError& error, Report& report);
    void perform(const Step& step, Report& report);
    bool cutOver(Report& report);
    /// Undoes the run, and throws Undone.
    [[noreturn]] void giveUp(const std::string& step, const ServerError& error);
    bool hasCutOver();

    RunContext& context_;
    Run run_;
    const Plan& plan_;
    Schema to_;
    StepLog steps_;
    std::string compared_since_;
};

}  // namespace remold::migration
