#pragma once

#include "tests_laws/player.hpp"

namespace remold::testing::laws {

/// Counts what the stories have covered.
class Tally {
public:
    void add(unsigned seed, const Outcome& outcome);
    /// The events, the reasons of the refusals, and a table with each pair of features.
    std::string text() const;

private:
    struct Count {
        int drawn = 0;
        int refused = 0;
    };

    Count count(const std::string& first, const std::string& second) const;

    std::map<std::pair<std::string, std::string>, Count> pairs_;
    std::map<std::string, int> events_;
    std::map<std::string, std::vector<unsigned>> ends_;  ///< The seeds that ended early, by the reason.
};

}  // namespace remold::testing::laws
