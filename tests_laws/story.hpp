#pragma once

#include <array>
#include <set>

#include "tests_laws/design.hpp"

namespace remold::testing::laws {

/// Each stands for one write, which it picks from the tables and rows that it meets.
using Writes = std::vector<Chance>;

struct Kill {
    int point = 1;             ///< After so many statements that change anything.
    bool in_cut_over = false;  ///< Counted from the first that locks a table of the application.
    Writes writes;             ///< Before the run is resumed.
    bool undone = false;       ///< A migration is rolled back and begun anew, rather than resumed.
};

struct Command {
    Writes writes;  ///< Before it.
    std::optional<Kill> kill;
};

enum class Mode : std::uint8_t { Plain, Strict, Offline, Prepared };

/// All that a seed decides.
struct Story {
    std::vector<Choice> choices;
    Chance rows;
    std::set<std::pair<std::string, int>> omitted_rows;
    Mode mode = Mode::Plain;
    /// Migrate, rollback, redo, rollback. The writes of the first are made while it is prepared.
    std::vector<Command> commands;
};

Story drawStory(unsigned seed);

/// Takes out whatever it can, as long as the story still fails.
Story shrink(Story story, const std::function<bool(const Story&)>& fails);

}  // namespace remold::testing::laws
