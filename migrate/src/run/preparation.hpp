#pragma once

#include "migrate/src/run/chunker.hpp"
#include "migrate/src/run/setback.hpp"
#include "migrate/src/run/step_log.hpp"

namespace remold::migration {

/// Carries out the steps before the cut-over, and works out what the server's refusal of one means.
class Preparation {
public:
    /// What validation finds goes into `report`.
    Preparation(RunContext& context, const Run& run, const Plan& plan, StepLog& steps, Report& report)
        : context_(context), run_(run), plan_(plan), steps_(steps), report_(report) {}

    /// Skips the steps that are done. Comparisons, validations and the last wait never count as done.
    std::optional<Setback> run(Stage first, Stage last);

    /// A copy is made like its table, and kept in step by triggers; so neither may have been changed by hand.
    std::optional<Setback> checkIntact();

    /// For an error within the cut-over, before the point of no return. Nothing if it may not come again.
    std::optional<Setback> explainCutOver(const ServerError& error);

private:
    std::optional<Setback> prepare(const Step& step);
    std::optional<Setback> perform(const Step& step);
    std::optional<Setback> compare(const Step& step, const Checksum& checksum);
    std::optional<Setback> compare(const Step& step, const CircularChecksum& checksum);
    void settle(const Step& step, const FixedPoint& fixed_point);
    Pass passOf(const Step& step);
    std::string tableOf(const std::string& physical) const;
    bool findViolations(const Step& step);
    void validateLogged();

    RunContext& context_;
    const Run& run_;
    const Plan& plan_;
    StepLog& steps_;
    Report& report_;
};

}  // namespace remold::migration
