#include "migrate/src/planner/impact.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/printing/print.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/strategy/indexes.hpp"
#include "migrate/src/strategy/staging.hpp"

namespace remold::migration {
namespace {

using Mode = TableImpact::Mode;

/// The shadow, and each other table with a row for every row, is taken to be as large as the table is now.
std::uint64_t diskBytes(const TablePlan& table) {
    const unsigned copies =
        1U + (table.key.empty() ? 1U : 0U) + (hasStaging(table) ? 1U : 0U) + (table.isLocked() ? 1U : 0U);
    return table.live.bytes * copies;
}

bool copyHasCascades(const TablePlan& table) {
    return table.isCopied() &&
           (std::ranges::any_of(table.links, [](const Link& link) { return link.old && link.old->cascades(); }) ||
            std::ranges::any_of(table.live.referrers, [](const Referrer& each) { return each.key.cascades(); }));
}

/// Whether a delete can cascade into the retired table before its old values are kept; see Stage::Release.
bool cascadesPastSwap(const TablePlan& table, const Request& request) {
    if (!table.isCopied() || table.keepings.empty()) return false;
    if (request.dialect.renamesUnderLock() && !request.facts.clustered) return false;
    return std::ranges::any_of(table.links, [](const Link& link) {
        return link.old && link.key && link.old->on_delete == "CASCADE" &&
               (link.parent == nullptr || !link.parent->isCopied());
    });
}

}  // namespace

Impact describeImpact(const TablePlan& table, const SchemaDiff& diff, const Request& request) {
    Impact result{{.table = table.to.name}};
    auto& [impact, blocker, sized_formulas] = result;
    const auto indexes = planIndexes(table).changes;
    const auto builds = static_cast<std::size_t>(std::ranges::count(indexes, false, &IndexChange::exists));
    if (table.isCopied() || builds > 0 || table.checks.validation.hasRules()) impact.mode = Mode::Online;
    if (request.offline && impact.mode == Mode::Online) blocker = "the run is --offline";
    // An index is taken for its share of the columns, and as much again for sorting it.
    impact.disk_bytes = table.isCopied() ? diskBytes(table) : 2 * builds * table.live.bytes / table.from.columns.size();

    if (const auto* copy = std::get_if<Copy>(&table.strategy); copy != nullptr && !copy->reason.empty()) {
        if (table.isLocked()) blocker = copy->reason;
        impact.notes.push_back(
            (table.isLocked() ? "writes wait while the table is copied, because " : "it is copied, because ") +
            copy->reason);
    }
    if (!blocker && request.dialect.hidesDeadlocksInCascades() && copyHasCascades(table)) {
        impact.notes.emplace_back(
            "its copy makes deadlocks likelier, and this server can undo a transaction without an error for one within "
            "a cascade; start the server with innodb_native_foreign_keys=ON to rule that out");
    }
    if (!request.offline && cascadesPastSwap(table, request)) {
        impact.notes.emplace_back(
            "no old values are kept for a row that gets another parent in the moment after the swap, if its former "
            "one is deleted in that moment too");
    }
    for (const auto& column : table.departing()) {
        const auto successor = table.successorOf(column);
        if (table.live.trigger_words.contains(formula::lowercase(column)) && !successor.empty() && table.isCopied())
            impact.notes.push_back(fmt::format("{} becomes {} in its triggers too", formula::excerpt(column),
                                               formula::excerpt(successor)));
    }
    if (blocker) impact.mode = Mode::Blocking;

    for (const auto& planned : table.properties) {
        if (planned.pair.from != nullptr && !table.isNew() && table.isRegenerated(planned) &&
            planned.pair.from->sql.generated == planned.pair.to->sql.generated)
            impact.notes.push_back(
                fmt::format("{} is generated from a column that gets other values, and so may change too",
                            formula::excerpt(planned.pair.to->name)));
        if (planned.way == Way::Stays || planned.way == Way::Appears || planned.predicted == planned.staged) continue;
        const auto& property = planned.pair.to->name;
        if (crossesTimeZone(planned.pair, *table.pair, request)) {
            impact.notes.push_back(fmt::format(
                "{} goes on showing the same times in the server's time zone, {}; for an "
                "application that works in UTC, give it @convert({})",
                formula::excerpt(property), request.facts.time_zone, formula::printName(planned.pair.from->name)));
        }
        auto text = formulaText(planned.pair, *table.pair, diff, request, false);
        if (text.empty()) continue;
        impact.conversions.push_back({property, std::move(text)});
        sized_formulas[property] = formulaText(planned.pair, *table.pair, diff, request, true);
    }
    return result;
}

}  // namespace remold::migration
