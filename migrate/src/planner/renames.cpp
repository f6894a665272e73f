#include "migrate/src/planner/renames.hpp"

#include <algorithm>

#include "formula/src/values/text.hpp"
#include "migrate/src/table/helper_tables.hpp"

namespace remold::migration {
namespace {

bool isSpare(const std::string& table) {
    return helperRole(table) == HelperRole::Moving;
}

/// Orders the renames so that each name is free when it is taken. Tables that trade names go through spare ones.
Renames inOrder(Renames pending, std::uint64_t run) {
    Renames ordered;
    const auto is_free = [&](const auto& rename) {
        return std::ranges::none_of(
            pending, [&](const auto& other) { return formula::equalsIgnoringCase(other.first, rename.second); });
    };
    while (!pending.empty()) {
        if (const auto next = std::ranges::find_if(pending, is_free); next != pending.end()) {
            ordered.push_back(*next);
            pending.erase(next);
        } else {
            const auto stuck = std::ranges::find_if(pending, [](const auto& each) { return !isSpare(each.first); });
            const auto spare = helperTable(HelperRole::Moving, run, ordered.size());
            ordered.emplace_back(std::exchange(stuck->first, spare), spare);
        }
    }
    return ordered;
}

}  // namespace

PlanPart renameSteps(const Renames& renames, const CutOver& cut_over, const Request& request) {
    if (renames.empty()) return {};
    PlanPart part;
    auto all = inOrder(renames, request.run);
    if (!cut_over.rename_barrier.empty()) all.emplace_back(cut_over.rename_barrier, cut_over.renameBlocker());
    // The last table to be renamed is gone once the whole statement has run. That shows only if it was there before.
    if (isSpare(all.back().first)) {
        const auto witness = helperTable(HelperRole::Unmoved, request.run);
        const auto moved = helperTable(HelperRole::Moved, request.run);
        const Layout empty{.columns = {{.name = "id", .type = "int", .nullable = false}}, .key = {"id"}};
        part.steps.push_back({"witness", Stage::Approach, "preparing the swap",
                              Ddl::create(empty, witness, request.dialect), Ddl::drop(witness)});
        part.steps.push_back({"drop-witness", Stage::Retire, "clearing up", Ddl::drop(moved)});
        all.emplace_back(witness, moved);
    }
    for (const auto& rename : all) {
        if (!isSpare(rename.first)) part.cut_over.locks[rename.first] = rename.first;
    }
    part.steps.push_back({"rename", Stage::Rename, "renaming tables",
                          Ddl{.kind = Ddl::Kind::RenameTables, .table = all.back().first, .renames = all}});
    return part;
}

}  // namespace remold::migration
