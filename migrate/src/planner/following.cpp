#include "migrate/src/planner/following.hpp"

#include <algorithm>

#include "migrate/src/copy/shadow_table.hpp"
#include "migrate/src/copy/triggers.hpp"
#include "migrate/src/planner/strategies.hpp"
#include "migrate/src/strategy/staging.hpp"

namespace remold::migration {
namespace {

Step awaitSnapshots(std::string name, Stage stage) {
    return {.name = std::move(name),
            .stage = stage,
            .purpose = "waiting for older transactions",
            .work = AwaitSnapshots{},
            .turn = Turn::First};
}

PlanPart missedWritesSteps(const Request& request) {
    const auto name = missedWritesTable(request);
    if (name.empty()) return {};
    const Layout layout{.columns = {{.name = "session", .type = "bigint unsigned", .nullable = false},
                                    {.name = "name", .type = "varbinary(256)"}},
                        .key = {"session"}};
    PlanPart part;
    part.steps.push_back({.name = "missed",
                          .stage = Stage::Staging,
                          .purpose = "preparing to follow the writes",
                          .work = Ddl::create(layout, name, request.dialect),
                          .undo = Ddl::drop(name),
                          .turn = Turn::First});
    part.steps.push_back({"drop-missed", Stage::Retire, "clearing up", Ddl::drop(name)});
    part.cut_over.missed_writes = part.cut_over.locks[name] = name;
    return part;
}

}  // namespace

PlanPart sharedFollowingSteps(const TablePlans& tables, const ForeignKeyPlan& keys, const Request& request) {
    PlanPart part;
    if (request.dialect.checksKeysInSnapshot() && !keys.betweenCopyAndLiveTable().empty())
        part.steps.push_back(awaitSnapshots("link-snapshots", Stage::Follow));
    const auto is_followed = [](const auto& entry) { return entry.second.isCopied() && !entry.second.isLocked(); };
    if (std::ranges::none_of(tables, is_followed)) return part;
    part.steps.push_back(awaitSnapshots("snapshots", Stage::Approach));
    if (request.offline) return part;
    part.merge(missedWritesSteps(request));

    CircularChecksum circular;
    bool stages = false;
    for (const auto& [number, table] : tables) {
        if (!table.isFollowedBy<WriteThrough>()) continue;
        stages = stages || hasStaging(table);
        if (table.rank == circular_rank)
            circular.copies.emplace_back(shadowCopy(table, request)).cascades = keys.cascadesInto(table.shadow());
    }
    // No comparison would mend a staging table, so its triggers must not meet a snapshot that is older than it.
    if (stages) part.steps.push_back(awaitSnapshots("first-snapshots", Stage::Staging));
    if (!circular.copies.empty())
        part.steps.push_back(
            {"recheck", Stage::Recheck, "comparing the copies whose cascades lead in a circle", circular});
    return part;
}

}  // namespace remold::migration
