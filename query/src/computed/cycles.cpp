#include "query/src/computed/cycles.hpp"

#include <fmt/format.h>

#include "formula/src/values/text.hpp"

namespace remold::sql {
namespace {

using Frontier = std::map<const schema::Table*, Keys>;

/// Adds the references of the rows that match `filter` to `graph`. Target rows not seen before go into `next`.
void follow(Session& session, const Hop& hop, const Filter& filter, RowGraph& graph, Frontier& next) {
    const auto& target = session.model().at(hop.reference->reference->table);
    // Read the key from the target row: a reference to a text key may differ from that key in letter case.
    const auto target_key = storedValue(target.at(target.key.front()), pathOf(session.model(), {&hop, 1}));
    for (auto& row : selectRows(session.connection(), hop.table->name, {keyColumns(*hop.table).front(), target_key},
                                filter, filter.condition ? shared_lock : "")) {
        if (row[1].isNull()) continue;
        if (graph.link({hop.table->name, row[0]}, {target.name, row[1]})) next[&target].push_back({row[1]});
    }
}

void refuseCycle(const Recursion& recursion, const RowGraph& graph) {
    const auto cycle = graph.shape().cycle;
    if (cycle.empty()) return;
    throw ValueError(
        fmt::format("property {} cannot be computed in a cycle of rows: {}; change one of these references",
                    formula::excerpt(recursion.name), describeCycle(cycle)));
}

}  // namespace

std::size_t RowGraph::numberOf(Row row) {
    const auto entry = numbers_.try_emplace({row.table, row.key.text()}, rows_.size());
    if (entry.second) {
        rows_.push_back(std::move(row));
        targets_.emplace_back();
    }
    return entry.first->second;
}

bool RowGraph::link(Row from, Row to) {
    const auto source = numberOf(std::move(from));
    const auto known = rows_.size();
    const auto target = numberOf(std::move(to));
    targets_[source].push_back(target);
    return target == known;
}

/// A depth-first search with a stack of its own, since a chain of rows can be of any length.
RowGraph::Shape RowGraph::shape() const {
    Shape shape;
    std::vector<bool> on_trail(rows_.size());
    std::vector<std::size_t> followed(rows_.size());
    std::vector<std::size_t> depths(rows_.size());
    for (std::size_t start = 0; start < rows_.size(); ++start) {
        for (std::vector trail = {start}; !trail.empty();) {
            const auto row = trail.back();
            on_trail[row] = followed[row] < targets_[row].size();
            if (!on_trail[row]) {
                trail.pop_back();
                if (!trail.empty()) depths[trail.back()] = std::max(depths[trail.back()], depths[row] + 1);
                shape.depth = std::max(shape.depth, depths[row]);
                continue;
            }
            const auto target = targets_[row][followed[row]++];
            if (on_trail[target]) {
                std::for_each(std::ranges::find(trail, target), trail.end(),
                              [&](std::size_t member) { shape.cycle.push_back(rows_[member]); });
                // Start at the smallest row, so that the message is the same wherever the search entered the cycle.
                const auto name = [](const Row& each) { return std::pair(each.table, each.key.text()); };
                std::rotate(shape.cycle.begin(), std::ranges::min_element(shape.cycle, {}, name), shape.cycle.end());
                return shape;
            }
            trail.push_back(target);
        }
    }
    return shape;
}

std::string describeCycle(const std::vector<RowGraph::Row>& cycle) {
    constexpr std::size_t most_shown = 20;
    const auto name = [](const RowGraph::Row& row) {
        return formula::printable(row.table) + " " + shownValue(row.key);
    };
    std::string text;
    for (std::size_t i = 0; i < std::min(cycle.size(), most_shown); ++i) text += name(cycle[i]) + " -> ";
    if (cycle.size() > most_shown) text += fmt::format("{} more -> ", cycle.size() - most_shown);
    return text + name(cycle.front());
}

void refuseCycles(Session& session, const Recursion& recursion, const schema::Table& table, KeySpan keys, Reach reach) {
    RowGraph graph;
    for (Frontier frontier = {{&table, {keys.begin(), keys.end()}}}; !frontier.empty();) {
        Frontier next;
        for (const auto& hop : recursion.hops) {
            inBatches(frontier[hop.table],
                      [&](KeySpan batch) { follow(session, hop, among(keyColumns(*hop.table), batch), graph, next); });
        }
        frontier = reach == Reach::Ancestors ? std::move(next) : Frontier();
    }
    refuseCycle(recursion, graph);
}

void refuseCycles(Session& session, const Recursion& recursion) {
    RowGraph graph;
    Frontier unused;
    for (const auto& hop : recursion.hops) follow(session, hop, {}, graph, unused);
    refuseCycle(recursion, graph);
}

}  // namespace remold::sql
