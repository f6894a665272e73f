#include "migrate/src/steps/plan.hpp"

#include <iterator>

namespace remold::migration {
namespace {

template <class Item>
void moveInto(std::vector<Item>& all, std::vector<Item>& later) {
    std::ranges::move(later, std::back_inserter(all));
}

void mergeArchive(Archive& all, Archive& later) {
    moveInto(all.values, later.values);
    all.dropped_tables.merge(later.dropped_tables);
    all.dropped_rows.merge(later.dropped_rows);
    all.baselines.merge(later.baselines);
    all.counters.merge(later.counters);
}

void mergeCutOver(CutOver& all, CutOver& later) {
    // Naming every field makes a new one an error here.
    auto& [locks, foreign_locks, replacements, triggers, logs, violating_rows, scratch, staging, validations,
           rename_barrier, missed_writes] = later;
    all.locks.merge(locks);
    all.foreign_locks.merge(foreign_locks);
    moveInto(all.replacements, replacements);
    for (auto& [table, names] : triggers) moveInto(all.triggers[table], names);
    moveInto(all.logs, logs);
    moveInto(all.violating_rows, violating_rows);
    moveInto(all.scratch, scratch);
    moveInto(all.staging, staging);
    moveInto(all.validations, validations);
    if (!rename_barrier.empty()) all.rename_barrier = rename_barrier;
    if (!missed_writes.empty()) all.missed_writes = missed_writes;
}

}  // namespace

void PlanPart::merge(PlanPart later) {
    moveInto(steps, later.steps);
    mergeCutOver(cut_over, later.cut_over);
    mergeArchive(archive, later.archive);
    mergeArchive(unclaimed, later.unclaimed);
    uses_triggers = uses_triggers || later.uses_triggers;
    uses_staging = uses_staging || later.uses_staging;
    numbers_rows = numbers_rows || later.numbers_rows;
}

}  // namespace remold::migration
