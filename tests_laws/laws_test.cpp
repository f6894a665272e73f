#include <boost/test/unit_test.hpp>

#include <iostream>
#include <regex>

#include <fmt/format.h>

#include "tests_laws/player.hpp"
#include "tests_laws/tally.hpp"
#include "tests_support/environment.hpp"

// README.md has the laws, and the variables that choose what is run.
namespace remold::testing::laws {
namespace {

std::string summaryOf(unsigned seed, const Outcome& outcome) {
    const auto& text = outcome.fault->text;
    return fmt::format("seed {}: {} in {} [{}] {}", seed, outcome.fault->law, outcome.command,
                       fmt::join(outcome.features, "; "), text.substr(0, text.find('\n')));
}

Outcome smallest(const Story& story, Outcome outcome) {
    shrink(story, [&](const Story& smaller) {
        auto other = play(smaller);
        if (!other.fault || other.fault->law != outcome.fault->law) return false;
        outcome = std::move(other);
        return true;
    });
    return outcome;
}

}  // namespace

BOOST_AUTO_TEST_CASE(the_laws_hold_for_any_combination_of_changes) {
    const auto first = numberIn("REMOLD_FIRST_SEED", 1);
    const auto count = numberIn("REMOLD_SEEDS", 50);
    const bool goes_on = numberIn("REMOLD_KEEP_GOING", 0) != 0;
    const bool shrinks = numberIn("REMOLD_SHRINK", goes_on ? 0 : 1) != 0;
    const bool shows = numberIn("REMOLD_SHOW", 0) != 0;
    const char* pattern = std::getenv("REMOLD_FEATURE");
    const std::regex wanted(pattern != nullptr ? pattern : "");
    const auto is_wanted = [&](const std::string& feature) { return std::regex_search(feature, wanted); };
    Tally tally;
    unsigned played = 0;
    unsigned failed = 0;
    for (auto seed = first; seed < first + count && (goes_on || failed == 0); ++seed) {
        const auto story = drawStory(seed);
        if (!std::ranges::any_of(designOf(story.choices).features, is_wanted)) continue;
        ++played;
        auto outcome = play(story);
        tally.add(seed, outcome);
        if (outcome.fault) {
            ++failed;
            if (shrinks) outcome = smallest(story, outcome);
            std::cout << summaryOf(seed, outcome) << std::endl;
        }
        if (shows || (outcome.fault && !goes_on))
            std::cout << outcome.transcript << (outcome.fault ? "-- " + outcome.fault->text : "") << '\n' << std::endl;
    }
    std::cout << tally.text();
    BOOST_TEST(played > 0U, "no story has a feature that matches REMOLD_FEATURE");
    BOOST_TEST(failed == 0U,
               failed << " of " << played << " seeds failed; REMOLD_FIRST_SEED=N REMOLD_SEEDS=1 repeats one");
}

}  // namespace remold::testing::laws
