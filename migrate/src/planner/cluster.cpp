#include "migrate/src/planner/cluster.hpp"

#include <fmt/format.h>
#include <algorithm>
#include "formula/src/values/text.hpp"

namespace remold::migration {

void fitToCluster(Plan& plan, const Request& request) {
    if (plan.cut_over.blocking && !request.offline) {
        const auto table = std::ranges::find(plan.outline.tables, TableImpact::Mode::Blocking, &TableImpact::mode);
        throw Error(fmt::format(
            "in a Galera cluster no lock keeps the other nodes out of a table, and changing {} needs one: {}. "
            "To make this change, stop the writers on every node and use --offline",
            table != plan.outline.tables.end() ? formula::excerpt(table->table) : "a key",
            table != plan.outline.tables.end() && !table->notes.empty() ? table->notes.front()
                                                                        : "writes have to wait"));
    }
    auto& notes = plan.outline.notes;
    notes.emplace_back(
        "in this Galera cluster, each CREATE, ALTER and DROP pauses the writes on every node for a moment");
    for (const auto* steps : {&plan.preparation, &plan.cut_over.locked}) {
        for (const auto& step : *steps) {
            const auto* ddl = std::get_if<Ddl>(&step.work);
            const bool slow = ddl != nullptr && (ddl->algorithm == Algorithm::Online ||
                                                 (steps == &plan.cut_over.locked && plan.cut_over.blocking));
            if (slow) notes.push_back("this step pauses the whole cluster for as long as it takes: " + step.purpose);
        }
    }
}

}  // namespace remold::migration
