#pragma once

#include "migrate/src/server/run_context.hpp"
#include "migrate/src/steps/recovery.hpp"

namespace remold::migration {

/// Runs each DDL statement of a run exactly once, whatever breaks in between.
///
/// The server cannot commit DDL together with a record of it. So the journal first gets a fingerprint of the table's
/// definition: if a step's end was never recorded, the fingerprint tells whether the statement ran.
class StepLog {
public:
    /// If an earlier process died during a step, works out from the fingerprint whether its statement ran.
    StepLog(RunContext& context, const Run& run, const std::map<std::string, Statement>& statements);

    bool hasRecords() const { return !records_.empty(); }
    bool done(const std::string& step) const;
    const std::string& note(const std::string& step) const { return records_.at(step).note; }
    void markDone(const std::string& step, std::string note = "");
    /// As if these steps had never been begun.
    void forget(const std::vector<std::string>& steps);

    /// Runs the statement unless it is done, and tries again while its table is busy.
    void run(const std::string& step, const Statement& ddl);
    /// Tries the statement once, on the main connection. `under_lock` says that the cut-over's LOCK TABLES is held.
    /// Throws Busy if it should be retried.
    /// `send`, if given, is called in the place of sending the statement.
    void attempt(const std::string& step, const Statement& ddl, GivesWay gives_way, bool under_lock = false,
                 const std::function<void()>& send = {});

private:
    std::string fingerprint(const Statement& ddl);
    void resolveDoubt(const std::string& step, const Statement& ddl);
    void execute(const Statement& ddl, bool under_lock);

    RunContext& context_;
    std::uint64_t run_;
    std::map<std::string, StepRecord> records_;
};

}  // namespace remold::migration
