#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/steps.hpp"

namespace remold::migration {

/// Runs each DDL statement of a run exactly once, whatever breaks in between.
///
/// The server cannot commit DDL together with a record of it. So the journal first gets a fingerprint of the table's
/// definition: if a step's end was never recorded, the fingerprint tells whether the statement ran.
class StepLog {
public:
    /// Settles the step that an earlier process left in doubt.
    StepLog(RunContext& context, const Run& run, const std::map<std::string, Ddl>& statements);

    bool done(const std::string& step) const;
    const std::string& note(const std::string& step) const { return records_.at(step).note; }
    void markDone(const std::string& step, std::string note = "");

    /// One try, on the main connection, which is `under_lock` in the cut-over. Throws Busy.
    void attempt(const std::string& step, const Ddl& ddl, bool stoppable, bool under_lock = false);

private:
    std::string fingerprint(const Ddl& ddl);
    void resolveDoubt(const std::string& step, const Ddl& ddl);
    void execute(const std::string& step, const Ddl& ddl, bool under_lock);
    /// Runs quick work with the table, and those that refer to it, locked.
    void alone(const std::string& table, const std::function<void()>& work);
    void createTrigger(const Ddl& ddl);
    void fillAndAlter(const Ddl& ddl);

    RunContext& context_;
    std::uint64_t run_;
    int revision_;
    std::map<std::string, StepRecord> records_;
    std::set<std::string> without_hint_;  ///< The steps whose algorithm the server has refused.
};

}  // namespace remold::migration
