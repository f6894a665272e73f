// What an operator does from outside a run: status(), history(), pause(), resume(), throttle() and cancel().

#include <remold/migrate/control.hpp>

#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/commands/engine.hpp"
#include "migrate/src/server/drift.hpp"
#include "migrate/src/server/status.hpp"
#include "query/src/computed/notifications.hpp"
#include "query/src/session/stored_schema.hpp"

namespace remold {
namespace migration {
namespace {

using namespace std::chrono_literals;

std::vector<Drift> findDrift(RunContext& context) {
    const auto schema = sql::readStoredSchema(*context.records.unlogged()).schema;
    const auto catalog = readCatalog(context, {schema});
    const auto& dialect = context.main.dialect();
    auto tables = schema.model().tables;
    for (auto& each : sql::notificationTables(schema.model())) tables.push_back(std::move(each.table));
    std::vector<Drift> drift;
    for (const auto& table : tables) {
        for (auto& difference : compare(layoutOf(schema.model(), table, dialect), catalog, dialect).differences)
            drift.push_back({table.name, std::move(difference)});
    }
    return drift;
}

void requireSteerable(RunContext& context, const Status& status) {
    if (status.running && !ControlRow(context.records).read())
        throw Error("the run takes no orders, being of release 0.1 or short of connections; stop its process instead");
}

Status order(const Database& database, std::string_view verb, const std::function<void(ControlRow&)>& give) {
    RunContext context(database, {});
    context.requireWritable();
    const auto before = readStatus(context);
    if (!before.running && !before.unfinished) throw Error(fmt::format("there is no run to {}", verb));
    requireSteerable(context, before);
    ControlRow control(context.records);
    give(control);
    for (const auto end = Monitor::Clock::now() + 2s; before.running && Monitor::Clock::now() < end;) {
        if (const auto row = control.read(); !row || row->is_obeyed || !row->is_fresh) break;
        std::this_thread::sleep_for(20ms);
    }
    return readStatus(context);
}

/// `first_id` is the least that the cancelled run can have.
Report settleCancelled(Engine& engine, std::uint64_t first_id) {
    ControlRow(engine.context().records).setCancelled(false);
    const bool is_undone = engine.unfinished() == nullptr || engine.undoUnfinished();
    if (engine.runs().empty() || engine.runs().back().id < first_id)
        return {.notes = {"the run has stopped before it changed anything"}};
    const auto& run = engine.runs().back();
    if (run.state == RunState::Undone) return {.notes = {fmt::format("run {} has been cancelled and undone", run.id)}};
    throw Error(fmt::format("it is too late to cancel run {}, which has {}; `remold {}` takes it back", run.id,
                            is_undone ? "finished" : "passed its swap", run.undoes != 0 ? "redo" : "rollback"));
}

}  // namespace
}  // namespace migration

Status status(const Database& database) {
    migration::RunContext context(database, {});
    auto status = migration::readStatus(context);
    if (!status.unfinished && !status.running) status.drift = migration::findDrift(context);
    return status;
}

std::vector<HistoryEntry> history(const Database& database) {
    std::vector<HistoryEntry> entries;
    for (const auto& run : migration::RunContext(database, {}).journal.runs())
        entries.push_back(migration::entryOf(run));
    return entries;
}

Status pause(const Database& database) {
    return migration::order(database, "pause", [](auto& control) { control.setPaused(true); });
}

Status resume(const Database& database) {
    return migration::order(database, "resume", [](auto& control) { control.setPaused(false); });
}

Status throttle(const Database& database, const Throttle& limits) {
    if (!limits.jobs && !limits.max_load && !limits.max_lag)
        throw Error("throttling takes at least one of --jobs, --max-load and --max-lag");
    if (limits.jobs == 0U) throw Error("the number of jobs must be at least 1; `remold pause` stops them all");
    return migration::order(database, "throttle", [&](auto& control) { control.throttle(limits); });
}

Report cancel(const Database& database, const MigrateOptions& options) {
    std::uint64_t first_id = 0;
    {
        migration::RunContext context(database, {});
        context.requireWritable();
        const auto status = migration::readStatus(context);
        if (!status.running && !status.unfinished)
            return {.notes = {"no run is under way, so there is nothing to cancel"}};
        migration::requireSteerable(context, status);
        const auto runs = context.journal.runsOfKnownFormat();
        first_id = status.unfinished ? status.unfinished->id : runs.empty() ? 1 : runs.back().id + 1;
        migration::ControlRow(context.records).setCancelled(true);
    }
    return migration::withLockedEngine(database, options,
                                       [&](auto& engine) { return migration::settleCancelled(engine, first_id); });
}

}  // namespace remold
