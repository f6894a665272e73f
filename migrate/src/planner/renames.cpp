#include "migrate/src/planner/renames.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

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
            const auto stuck = std::ranges::find_if(
                pending, [](const auto& each) { return !each.first.starts_with("_remold_moving_"); });
            const auto spare = fmt::format("_remold_moving_{}_{}", run, ordered.size());
            ordered.emplace_back(std::exchange(stuck->first, spare), spare);
        }
    }
    return ordered;
}

}  // namespace

void addRenames(const Renames& renames, const Request& request, Plan& plan) {
    if (renames.empty()) return;
    auto all = renames;
    // A name that nothing takes again shows whether the statement has run.
    const auto freed = std::ranges::find_if(renames, [&](const auto& rename) {
        return std::ranges::none_of(
            renames, [&](const auto& other) { return formula::equalsIgnoringCase(other.second, rename.first); });
    });
    const auto witness = freed != renames.end() ? freed->first : fmt::format("_remold_unmoved_{}", request.run);
    if (freed == renames.end()) {
        const auto moved = fmt::format("_remold_moved_{}", request.run);
        const Layout empty{.columns = {{.name = "id", .type = "int", .nullable = false}}, .key = {"id"}};
        plan.steps.push_back({"witness", Stage::Approach, "preparing the swap",
                              Ddl::create(empty, witness, request.dialect), Ddl::drop(witness)});
        plan.steps.push_back({"drop-witness", Stage::Retire, "clearing up", Ddl::drop(moved)});
        all.emplace_back(witness, moved);
    }
    if (!plan.cut_over.gate.empty()) all.emplace_back(plan.cut_over.gate, plan.cut_over.sentry());

    std::vector<std::string> moves;
    for (const auto& rename : all) plan.cut_over.locks[rename.first] = rename.first;
    for (const auto& [from, to] : inOrder(all, request.run))
        moves.push_back(sql::quoteName(from) + " TO " + sql::quoteName(to));
    plan.steps.push_back(
        {"rename", Stage::Rename, "renaming tables",
         Ddl{Ddl::Kind::RenameTables, witness, fmt::format("RENAME TABLE {}", fmt::join(moves, ", "))}});
}

}  // namespace remold::migration
