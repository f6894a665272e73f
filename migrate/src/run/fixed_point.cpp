#include "migrate/src/run/fixed_point.hpp"

#include <fmt/format.h>

#include "query/src/computed/cycles.hpp"
#include "query/src/computed/indexer.hpp"

namespace remold::migration {
namespace {

sql::RowGraph::Shape shapeOf(RunContext& context, const FixedPoint::Chain& chain) {
    sql::RowGraph graph;
    for (const auto& link : chain.links) {
        sql::Keys rows;
        context.retryOnLocks(tableLabel(link.physical), [&] {
            rows = sql::selectRows(*context.main.unlogged(), link.physical, {link.key, link.target_key}, sql::Filter(),
                                   "");
        });
        for (const auto& row : rows) {
            if (!row[1].isNull()) graph.link({link.table, row[0]}, {link.target, row[1]});
        }
    }
    return graph.shape();
}

Violation cycleViolation(const FixedPoint::Chain& chain, const std::vector<sql::RowGraph::Row>& cycle) {
    return {.table = chain.table,
            .property = chain.property,
            .rule = "cycle",
            .rows = cycle.size(),
            .detail = "the formula with a cycle: " + sql::describeCycle(cycle),
            .advice = "change one of these references"};
}

}  // namespace

bool reachFixedPoint(RunContext& context, const FixedPoint& fixed_point, const RunBackfill& run, Report& report) {
    std::size_t depth = 1;
    for (const auto& chain : fixed_point.chains) {
        const auto shape = shapeOf(context, chain);
        depth += shape.depth;
        if (shape.cycle.empty()) continue;
        report.violations.push_back(cycleViolation(chain, shape.cycle));
        return false;
    }

    // Each round makes one more property, or one more level of recursion, final. Any difference left after that many
    // rounds comes from concurrent writes, which may never stop; it is repaired after the cut-over.
    bool changing = true;
    for (std::size_t round = 1; changing && round <= depth * fixed_point.properties; ++round) {
        changing = false;
        for (std::size_t i = 0; i < fixed_point.rounds.size(); ++i) {
            const auto& table = fixed_point.rounds[i];
            bool differs = false;
            context.retryOnLocks(tableLabel(table.backfill.table),
                                 [&] { differs = context.main.value(table.probe).has_value(); });
            if (differs) run(fmt::format("{}.{}", round, i), table.backfill);
            changing = changing || differs;
        }
    }
    for (std::size_t i = 0; i < fixed_point.last_round.size(); ++i)
        run(fmt::format("last.{}", i), fixed_point.last_round[i]);
    return true;
}

void reindex(RunContext& context, const Reindex& work, Report& report) {
    if (!work.tables.empty())
        context.monitor.step("Post-alter: recomputing what writes have put out of date meanwhile");
    // The caller's own connection may have idled out during a long run.
    context.session.reconnectIfLost();
    try {
        sql::indexTables(context.session, work.tables);
    } catch (const IndexError& error) {
        report.notes.push_back(fmt::format("{}; then run `remold index --full`", error.what()));
        context.monitor.log(LogEntry::Kind::Notice, report.notes.back());
    }
}

}  // namespace remold::migration
