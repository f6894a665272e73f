#pragma once

#include "tests_laws/oracle.hpp"
#include "tests_laws/story.hpp"

namespace remold::testing::laws {

struct Outcome {
    std::optional<Fault> fault;  ///< The first; the story ends there.
    std::string command;         ///< The last that was begun.
    std::string refusal;         ///< Why that was refused, where it could be.
    std::set<std::string> features;
    std::vector<std::string> events;  ///< What happened on the way, to be counted.
    std::string transcript;           ///< The schema files, the SQL and the commands.
};

/// Plays the story in a new database, and holds each command to the laws.
Outcome play(const Story& story);

}  // namespace remold::testing::laws
