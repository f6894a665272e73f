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
    if (const auto* run = currentRun(runs)) status.current = *run;
    if (!runs.empty() && runs.back().unfinished()) {
        status.unfinished = runs.back();
        status.runner = context.lockHolder();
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

std::vector<Run> history(const Database& database) {
    return RunContext(database, {}).journal.runs();
}

}  // namespace remold::migration
