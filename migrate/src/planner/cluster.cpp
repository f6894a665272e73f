#include "migrate/src/planner/cluster.hpp"

#include <fmt/format.h>
#include <algorithm>
#include "formula/src/values/text.hpp"

namespace remold::migration {

std::vector<std::string> clusterNotes(const Plan& plan, const Request& request) {
    if (!plan.blockers.empty() && !request.offline) {
        const auto& [table, reason] = *plan.blockers.begin();
        throw Error(fmt::format(
            "in a Galera cluster no lock keeps the other nodes out of a table, and changing {} needs one: {}. "
            "To make this change, stop the writers on every node and use --offline",
            formula::excerpt(table), reason));
    }
    if (!plan.cut_over.logs.empty() && !request.offline) {
        throw Error(
            "in a Galera cluster no lock keeps the other nodes out of a table, and a change that reads other rows "
            "needs one "
            "for a moment. To make it, stop the writers on every node and use --offline");
    }
    std::vector<std::string> notes;
    notes.emplace_back(
        "in this Galera cluster, each CREATE, ALTER and DROP pauses the writes on every node for a moment");
    for (const auto& step : plan.steps) {
        const auto* ddl = std::get_if<Ddl>(&step.work);
        if (ddl != nullptr && ddl->algorithm == Algorithm::Online)
            notes.push_back("this step pauses the whole cluster for as long as it takes: " + step.purpose);
    }
    return notes;
}

}  // namespace remold::migration
