#pragma once

#include "migrate/src/run/setback.hpp"
#include "migrate/src/run/step_log.hpp"

namespace remold::migration {

/// Sets a table's row count in the report. Does nothing for a table that the report leaves out.
void noteRows(Report& report, const std::string& table, std::optional<std::uint64_t> rows);

/// What the journal has to hold for a run of that plan.
Recovery recoveryOf(const Plan& plan, const sql::Dialect& dialect);

struct RunFinished {};
struct RunPrepared {};
/// After any but the first two, the run has been undone.
using RunOutcome = std::variant<RunFinished, RunPrepared, RulesBroken, StartOver, GiveUp>;

/// Takes a run that is in the journal through its phases, from wherever the journal says it has got to.
class Runner {
public:
    /// `plan` is what today's planner makes of the run's request. It need not be the one that the run began with.
    Runner(RunContext& context, Run run, const Plan& plan, Schema to);

    /// Whether the run is before its point of no return.
    bool canUndo();
    /// Whether it has the plan that it began with. Without that, it can only be undone or, if it is too late, finished.
    bool hasItsPlan() const { return has_its_plan_; }
    void undo();

    /// Adds the losses to `report`; or the violations, for RulesBroken. It undoes the run before it throws Cancelled.
    RunOutcome complete(Report& report, bool only_prepare);

private:
    RunOutcome advance(Report& report, bool only_prepare);
    Phase firstPhase();
    std::optional<Setback> carryOut(Phase phase, Report& report);
    std::optional<Setback> copy(Report& report);
    std::optional<Setback> swap(Report& report);
    void finish(Report& report);
    /// Nothing if the copies are to be compared again.
    std::optional<RunOutcome> answer(const Setback& setback);
    void noteCopiedRows(Report& report) const;
    bool hasStoredSchema();

    RunContext& context_;
    Run run_;
    bool has_its_plan_;
    const Plan& plan_;  ///< Empty unless `has_its_plan_`.
    Schema to_;
    StepLog steps_;
    std::string compared_since_;
    int comparisons_ = 0;
};

}  // namespace remold::migration
