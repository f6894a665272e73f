#include "migrate/src/run/step_log.hpp"

#include "migrate/src/run/fingerprint.hpp"
#include "migrate/src/server/gaps.hpp"
#include "migrate/src/server/table_locks.hpp"
#include "migrate/src/server/trigger_statements.hpp"

namespace remold::migration {

StepLog::StepLog(RunContext& context, const Run& run, const std::map<std::string, Statement>& statements)
    : context_(context), run_(run.id), records_(context.journal.steps(run.id)) {
    for (const auto& [step, ddl] : statements) resolveDoubt(step, ddl);
}

bool StepLog::done(const std::string& step) const {
    const auto found = records_.find(step);
    return found != records_.end() && found->second.done;
}

void StepLog::markDone(const std::string& step, std::string note) {
    StepRecord record{true, std::move(note)};
    context_.journal.record(run_, step, record);
    records_[step] = std::move(record);
}

void StepLog::forget(const std::vector<std::string>& steps) {
    context_.journal.forget(run_, steps);
    for (const auto& step : steps) records_.erase(step);
}

void StepLog::run(const std::string& step, const Statement& ddl) {
    context_.retryWhileBusy([&] { attempt(step, ddl, GivesWay::ToStop); });
}

void StepLog::resolveDoubt(const std::string& step, const Statement& ddl) {
    const auto found = records_.find(step);
    if (found == records_.end() || found->second.done || found->second.note.empty()) return;
    if (fingerprint(ddl) != found->second.note) {
        // It has run here, but perhaps not yet on every node. A step that is known only for its undoing has no SQL.
        if (context_.clustered && !ddl.trigger.empty() && !ddl.sql.empty()) executeTriggerStatement(context_, ddl);
        return markDone(step);
    }
    // The statement did not run. Forget the fingerprint, or a later change to the table, such as undoing an earlier
    // step, would make the step look done.
    found->second.note.clear();
    context_.journal.record(run_, step, found->second);
}

void StepLog::attempt(const std::string& step, const Statement& ddl, GivesWay gives_way, bool under_lock,
                      const std::function<void()>& send) {
    if (done(step)) return;
    context_.watchdog.watch(context_.main, tableLabel(ddl.table), gives_way, [&] {
        records_[step] = {false, fingerprint(ddl)};
    });
    if (context_.lease) context_.lease->renew();
    context_.journal.record(run_, step, records_[step]);
    const auto work = [&] { send ? send() : execute(ddl, under_lock); };
    try {
        if (!under_lock) {
            context_.watchdog.watch(context_.main, tableLabel(ddl.table), gives_way, work);
        } else if (!context_.watchdog.watchLocked(context_.main, tableLabel(ddl.table), gives_way, work)) {
            markDone(step);
            throw Busy{};
        }
    } catch (const ConnectionLost&) {
        throw;  // The statement may still be running.
    } catch (...) {
        // A failed ALTER can release the lock on its table, and the cut-over has to start over in any case.
        if (under_lock) context_.main.aside()->execute("UNLOCK TABLES");
        resolveDoubt(step, ddl);
        throw;
    }
    markDone(step);
}

void StepLog::execute(const Statement& ddl, bool under_lock) {
    if (!ddl.trigger.empty()) return executeTriggerStatement(context_, ddl, under_lock);
    if (!under_lock && alterUnbroken(context_, ddl)) return;
    // An index build would be started over and over.
    const bool is_quick = ddl.kind != Ddl::Kind::CreateTable && ddl.hint.empty();
    if (is_quick && !under_lock && !context_.clustered) return executeInGap(context_, ddl.sql, {ddl.table});
    context_.main.execute(ddl.hinted());
}

/// Uses the main connection: after an ALTER has failed under LOCK TABLES, any other connection would wait for ever.
std::string StepLog::fingerprint(const Statement& ddl) {
    const auto aside = context_.main.aside();
    return takeFingerprint(context_.main, ddl);
}

}  // namespace remold::migration
