#include "migrate/src/planner/strategies.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/strategy/native.hpp"
#include "migrate/src/strategy/shadow_table.hpp"
#include "migrate/src/strategy/staging.hpp"

namespace remold::migration {
namespace {

Strategy choose(const TablePlan& table, const TablePlans& tables, const Request& request) {
    auto reason = whyNotNative(table, request);
    // The other table's triggers name its columns, until the RENAME that ends the cut-over.
    if (!reason && !table.departing().empty() && isReadByOthers(table, tables))
        reason = "another table's conversion reads it while its columns change";
    if (!reason) return Native{};
    if (auto blocker = whyNotFollowed(table, request)) return LockedCopy{std::move(*blocker)};
    return ShadowTable{std::move(*reason)};
}

/// A locked copy is empty until the cut-over, so no foreign key to it can hold before that.
void lockChildren(TablePlans& tables) {
    for (bool spreading = true; spreading;) {
        spreading = false;
        for (auto& entry : tables) {
            auto& table = entry.second;
            const auto link = std::ranges::find_if(table.links, [&](const Link& each) {
                return each.parent != nullptr && each.parent->isLocked() && (table.isCopied() || !each.proven);
            });
            if (link == table.links.end() || table.isLocked()) continue;
            table.strategy = LockedCopy{
                fmt::format("it refers to {}, which is copied under a lock", formula::excerpt(link->key->target))};
            spreading = true;
        }
    }
}

void rank(TablePlans& tables) {
    for (auto& entry : tables) entry.second.rank = circular_rank;
    const auto waits = [](const Link& link) {
        return link.old && link.old->cascades() && link.parent != nullptr && link.parent->isCopied() &&
               link.parent->rank == circular_rank;
    };
    for (std::size_t next = 0;;) {
        const auto ready = std::ranges::find_if(tables, [&](const auto& entry) {
            return entry.second.rank == circular_rank && std::ranges::none_of(entry.second.links, waits);
        });
        if (ready == tables.end()) return;
        ready->second.rank = next++;
    }
}

}  // namespace

void chooseStrategies(TablePlans& tables, const Request& request) {
    for (auto& entry : tables) entry.second.strategy = choose(entry.second, tables, request);
    lockChildren(tables);
    rank(tables);
}

}  // namespace remold::migration
