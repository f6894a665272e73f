#pragma once

#include <map>
#include <string>
#include <vector>

#include "query/src/computed/derivations.hpp"
#include "query/src/computed/keys.hpp"

// Detects cycles of references between rows, in which a recursive formula would be recomputed for ever.
namespace remold::sql {

/// Rows, and the references between them.
class RowGraph {
public:
    struct Row {
        std::string table;
        Value key;
    };

    struct Shape {
        std::size_t depth = 0;   ///< The most references that can be followed from one row, if there is no cycle.
        std::vector<Row> cycle;  ///< Each refers to the next, and the last to the first.
    };

    /// Returns whether `to` is new to the graph.
    bool link(Row from, Row to);
    Shape shape() const;

private:
    std::size_t numberOf(Row row);

    std::map<std::pair<std::string, std::string>, std::size_t> numbers_;
    std::vector<Row> rows_;
    std::vector<std::vector<std::size_t>> targets_;
};

/// "categories 1 -> categories 3 -> categories 1"
std::string describeCycle(const std::vector<RowGraph::Row>& cycle);

enum class Reach : std::uint8_t {
    OwnReferences,  ///< Only the rows' own references. Enough for new rows, as no older row refers to them.
    Ancestors,
};

/// Throws ValueError if references lead from one of these rows into a cycle. Takes shared locks on the rows visited, so
/// that two transactions cannot each add half of a cycle.
void refuseCycles(Session& session, const Recursion& recursion, const schema::Table& table, KeySpan keys, Reach reach);
/// The same for all rows, with no locks.
void refuseCycles(Session& session, const Recursion& recursion);

}  // namespace remold::sql
