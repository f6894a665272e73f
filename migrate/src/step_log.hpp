#pragma once

#include "migrate/src/steps.hpp"
#include "migrate/src/workshop.hpp"

namespace remold::migration {

/// Runs each DDL statement of a run exactly once, whatever breaks in between.
///
/// The server cannot commit DDL together with a record of it. So the journal first gets a fingerprint of the table's
/// definition: if a step's end was never recorded, the fingerprint tells whether the statement ran.
class StepLog {
public:
    /// Settles the step that an earlier process left in doubt.
    StepLog(Workshop& shop, std::uint64_t run, const std::map<std::string, std::string>& ddl_tables);

    bool done(const std::string& step) const;
    const std::string& note(const std::string& step) const { return records_.at(step).note; }
    void markDone(const std::string& step, std::string note = "");

    /// One try, on the main connection. Throws Busy.
    void attempt(const std::string& step, const Ddl& ddl, bool stoppable);

private:
    std::string fingerprint(const std::string& table);
    void settle(const std::string& step, const std::string& table);
    void execute(const Ddl& ddl);

    Workshop& shop_;
    std::uint64_t run_;
    std::map<std::string, StepRecord> records_;
};

}  // namespace remold::migration
