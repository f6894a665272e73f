#pragma once

#include <array>
#include <set>

#include "tests_laws/layout.hpp"

// A migration, put together from features. To add one, write a function that edits a Draft, and list it at the end of
// its file.
namespace remold::testing::laws {

/// Each table can refer to the one before it. It starts with a key `id`, the id of the row in `tag`, and a `grade`.
inline const std::array<std::string, 4> family = {"lands", "owners", "items", "notes"};

/// The `grade` of the rows that @drop_rows removes.
constexpr int dropped_grade = 9;

struct Design {
    Layout before;
    Layout after;
    std::set<std::string> features;  ///< The names of those that applied.
    /// Each says whether the migration makes one of two values that these rows tell apart.
    std::vector<std::function<bool(const State&)>> merges;
};

/// What a feature edits: one table on both sides.
struct Draft {
    Design& design;
    Table& was;
    Table& now;
    std::string parent;
    Chance chance;

    /// Adds a column that the migration leaves alone.
    void addToBoth(Column column);
    /// Whether the column is on both sides, and no feature has changed it.
    bool isUntouched(const std::string& column) const;
};

struct Feature {
    std::string name;
    /// Returns false, with nothing edited, if the table does not allow it.
    std::function<bool(Draft&)> apply;
};

using Features = std::vector<Feature>;

// What both sides have.
Features keyTypes();
Features keyShapes();
Features links();

// What changes.
Features keyChanges();
Features columnChanges();
Features computations();
Features rowChanges();
Features lookups();
Features parts();
Features renames();

/// All of them, in the order in which they are applied. Those from `firstChange()` on are changes.
const Features& catalogue();
std::size_t firstChange();

/// A feature as a story has drawn it.
struct Choice {
    std::string feature;
    std::size_t table = 1;  ///< In `family`; never the first.
    Chance chance;
};

Design designOf(const std::vector<Choice>& choices);

}  // namespace remold::testing::laws
