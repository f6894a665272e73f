#include "migrate/src/planner/ties.hpp"

#include <algorithm>

#include "formula/src/values/overloaded.hpp"

namespace remold::migration {
namespace {

/// Foreign keys, each with the table that has it.
using TablesKeys = std::vector<std::pair<std::string, ForeignKey>>;

TablesKeys keysOfPreparation(const Plan& plan) {
    TablesKeys keys;
    for (const auto& step : plan.steps) {
        const auto* ddl = std::get_if<Ddl>(&step.work);
        if (ddl == nullptr || step.stage > Stage::Validate) continue;
        for (const auto& each : ddl->clauses) {
            if (const auto* add = std::get_if<clause::AddForeignKey>(&each)) keys.emplace_back(ddl->table, add->key);
        }
    }
    return keys;
}

/// Has every step that writes rows to a copy beside cascades lock their parents; see RowCopy::lockParentsSql().
void lockParents(const TablesKeys& keys, Plan& plan) {
    const auto add_cascades = [&](RowCopy& copy) {
        for (const auto& [table, key] : keys) {
            if (table == copy.target && key.cascades()) copy.cascades.push_back(key);
        }
    };
    for (auto& step : plan.steps) {
        std::visit(Overloaded{[&](Checksum& checksum) { add_cascades(checksum.copy); },
                              [&](CircularChecksum& checksum) { std::ranges::for_each(checksum.copies, add_cascades); },
                              [&](Backfill& backfill) {
                                  if (step.stage != Stage::Follow) return;
                                  const auto& all = plan.cut_over.replacements;
                                  auto copy = std::ranges::find(all, backfill.table, &Replacement::physical)->copy;
                                  add_cascades(copy);
                                  backfill.last_locks = copy.lockParentsSql();
                              },
                              [](auto&) {}},
                   step.work);
    }
}

}  // namespace

void secureTies(const Request& request, Plan& plan) {
    if (request.offline) return;
    const auto is_copy = [&](const std::string& table) {
        return std::ranges::any_of(plan.cut_over.replacements,
                                   [&](const Replacement& each) { return each.copy.target == table; });
    };
    const auto keys = keysOfPreparation(plan);
    auto ties = keys;
    std::erase_if(ties, [&](const auto& each) { return is_copy(each.first) == is_copy(each.second.target); });
    if (ties.empty()) return;

    if (request.dialect.checksKeysInSnapshot())
        plan.steps.insert(plan.steps.begin(),
                          {"tie-snapshots", Stage::Follow, "waiting for older transactions", AwaitSnapshots{}});
    if (std::ranges::any_of(ties, [](const auto& each) { return each.second.cascades(); })) lockParents(keys, plan);
}

}  // namespace remold::migration
