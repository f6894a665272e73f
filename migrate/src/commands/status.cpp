#include "migrate/src/commands/status.hpp"

#include "migrate/src/server/drift.hpp"
#include "migrate/src/server/run_context.hpp"
#include "query/src/computed/notifications.hpp"
#include "query/src/session/stored_schema.hpp"

namespace remold::migration {

Status status(const Database& database) {
    RunContext context(database, {});
    const auto runs = context.journal.runs();
    Status status;
    if (const auto* run = currentRun(runs)) status.current = entryOf(*run);
    if (!runs.empty() && runs.back().unfinished()) {
        status.unfinished = entryOf(runs.back());
        status.runner = context.lockHolder();
        status.phase = context.journal.phase(runs.back().id);
        status.progress = context.journal.progress(runs.back().id);
        return status;
    }
    const auto schema = sql::readStoredSchema(context.records.unlogged()).schema;
    const auto catalog = readCatalog(context, {schema});
    auto tables = schema.model().tables;
    for (auto& each : sql::notificationTables(schema.model())) tables.push_back(std::move(each.table));
    for (const auto& table : tables) {
        for (auto& difference :
             compare(layoutOf(schema.model(), table, context.main.dialect()), catalog, context.main.dialect())
                 .differences) {
            status.drift.push_back({table.name, std::move(difference)});
        }
    }
    return status;
}

HistoryEntry entryOf(const Run& run) {
    const auto checksum = run.versions.find(run.source);
    return {.id = run.id,
            .undoes = run.undoes,
            .redoes = run.redoes,
            .schema = run.source,
            .checksum = checksum != run.versions.end() ? checksum->second : "",
            .state = stateName(run.state),
            .changes = run.changes,
            .losses = run.losses,
            .pruned = run.pruned,
            .prepared = run.prepared,
            .user = run.user,
            .started = run.started,
            .finished = run.finished,
            .release = run.release};
}

}  // namespace remold::migration

std::vector<remold::HistoryEntry> remold::history(const Database& database) {
    std::vector<HistoryEntry> entries;
    for (const auto& run : migration::RunContext(database, {}).journal.runs())
        entries.push_back(migration::entryOf(run));
    return entries;
}
