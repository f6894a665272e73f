#include "migrate/src/earlier/earlier_runs.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/earlier/leftovers.hpp"
#include "migrate/src/earlier/shadow_columns.hpp"
#include "migrate/src/earlier/shadow_tables.hpp"
#include "migrate/src/planner/planner.hpp"
#include "migrate/src/server/release.hpp"

namespace remold::migration {
namespace {

/// Today's plan names the same tables and slots for the kept values, but may give them more columns.
Archive asFound(Leftovers& leftovers, Archive archive) {
    for (auto& kept : archive.values) {
        const auto columns = leftovers.columns(kept.storage);
        KeptTable found{kept.old_table, kept.new_table, kept.storage, {}, kept.by_row_number};
        for (const auto& slot : kept.slots) {
            if (!columns.contains(slot.lossColumn())) continue;
            found.slots.push_back(
                {slot.number, slot.old_property, slot.new_property, columns.contains(slot.backColumn())});
        }
        kept = std::move(found);
    }
    return archive;
}

/// The steps that keep the old values anew, in the place of what the earlier release has begun to keep.
std::vector<Step> keepingAnew(const Plan& plan) {
    std::vector<Step> steps;
    for (const auto& step : plan.stages(Stage::Keep, Stage::Keep)) {
        const auto* ddl = std::get_if<Ddl>(&step.work);
        if (ddl != nullptr && ddl->kind == Ddl::Kind::CreateTable)
            steps.push_back({"discard." + step.name, step.stage, step.purpose, Ddl::drop(ddl->table)});
        steps.push_back(step);
    }
    return steps;
}

}  // namespace

void refuseLaterRevision(const Run& run) {
    if (run.facts.revision <= planner_revision) return;
    throw Error(
        fmt::format("run {} was begun by Remold {}, and this is {}, which cannot finish it or take it back; use "
                    "that release or a later one",
                    run.id, formula::printable(run.release), thisRelease()));
}

void takeOverEarlierRun(RunContext& context, Run run, const Request& request) {
    const auto plan = makePlan(request);
    auto left = LeftToDo::OnlyClearUp;
    if (run.facts.revision >= shadow_table_revision) {
        left = settleShadowTableRun(context, run, request, plan);
    } else if (!settleShadowColumnRun(context, run, request)) {
        left = LeftToDo::Nothing;
    }
    if (left == LeftToDo::Nothing) return;

    Leftovers leftovers(context, run.id);
    auto rest = plan;
    rest.steps.clear();
    if (left == LeftToDo::KeepAndClearUp) {
        rest.steps = keepingAnew(plan);
        run.facts.revision = planner_revision;
    } else {
        rest.archive = asFound(leftovers, plan.archive);
        rest.unclaimed = asFound(leftovers, plan.unclaimed);
    }
    for (const auto& table : leftovers.temporaryTables())
        rest.steps.push_back({"drop." + table, Stage::Retire, "clearing up", Ddl::drop(table)});
    std::ranges::copy_if(plan.stages(Stage::Repair, Stage::Repair), std::back_inserter(rest.steps),
                         [](const Step& step) { return std::holds_alternative<Reindex>(step.work); });
    run.recovery = recoveryOf(rest, "taken over", request.dialect);
    context.journal.replaceSteps(run);
}

}  // namespace remold::migration
