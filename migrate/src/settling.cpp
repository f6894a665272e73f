#include "migrate/src/settling.hpp"

#include <fmt/format.h>

#include "query/src/cycles.hpp"
#include "query/src/indexer.hpp"

namespace remold::migration {
namespace {

sql::RowGraph::Shape shapeOf(Workshop& shop, const Settling::Chain& chain) {
    sql::RowGraph graph;
    for (const auto& link : chain.links) {
        sql::Keys rows;
        shop.patiently(tableLabel(link.physical), [&] {
            rows =
                sql::selectRows(shop.main.connection(), link.physical, {link.key, link.target_key}, sql::Filter(), "");
        });
        for (const auto& row : rows) {
            if (!row[1].isNull()) graph.link({link.table, row[0]}, {link.target, row[1]});
        }
    }
    return graph.shape();
}

Violation cycleViolation(const Settling::Chain& chain, const std::vector<sql::RowGraph::Row>& cycle) {
    return {.table = chain.table,
            .property = chain.property,
            .rule = "cycle",
            .rows = cycle.size(),
            .detail = "the formula with a cycle: " + sql::describeCycle(cycle),
            .advice = "change one of these references"};
}

}  // namespace

bool settle(Workshop& shop, const Settling& settling, const RunPass& run, Report& report) {
    for (std::size_t i = 0; i < settling.first_round.size(); ++i) run(fmt::format("0.{}", i), settling.first_round[i]);

    std::size_t depth = 1;
    for (const auto& chain : settling.chains) {
        const auto shape = shapeOf(shop, chain);
        depth += shape.depth;
        if (shape.cycle.empty()) continue;
        report.violations.push_back(cycleViolation(chain, shape.cycle));
        return false;
    }

    // Each round settles one more property or level. What differs after that many is the application's doing, and
    // could go on for ever; it is repaired after the swap.
    bool unsettled = true;
    for (std::size_t round = 1; unsettled && round <= depth * settling.properties; ++round) {
        unsettled = false;
        for (std::size_t i = 0; i < settling.rounds.size(); ++i) {
            const auto& table = settling.rounds[i];
            bool differs = false;
            shop.patiently(tableLabel(table.pass.table), [&] { differs = shop.main.value(table.probe).has_value(); });
            if (differs) run(fmt::format("{}.{}", round, i), table.pass);
            unsettled = unsettled || differs;
        }
    }
    return true;
}

void reindex(Workshop& shop, const Reindex& work, Report& report) {
    if (!work.tables.empty()) shop.monitor.step("Post-alter: recomputing what writes have put out of date meanwhile");
    // The caller's own connection may have idled out during a long run.
    shop.session.reconnectIfLost();
    try {
        sql::indexTables(shop.session, work.tables);
    } catch (const IndexError& error) {
        report.notes.push_back(fmt::format("{}; then run `remold index --full`", error.what()));
        shop.monitor.log(LogEntry::Kind::Notice, report.notes.back());
    }
}

}  // namespace remold::migration
