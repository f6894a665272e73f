#include "tests_laws/tally.hpp"

#include <fmt/format.h>

namespace remold::testing::laws {

void Tally::add(unsigned seed, const Outcome& outcome) {
    const bool refused = outcome.command == "migrate" && !outcome.refusal.empty();
    for (const auto& first : outcome.features) {
        for (const auto& second : outcome.features) {
            auto& pair = pairs_[{first, second}];
            ++pair.drawn;
            pair.refused += refused ? 1 : 0;
        }
    }
    for (const auto& event : outcome.events) ++events_[event];
    if (!outcome.refusal.empty())
        ends_[fmt::format("refused {}: {}", outcome.command, outcome.refusal)].push_back(seed);
    if (outcome.fault) ends_[fmt::format("{} broken by {}", outcome.fault->law, outcome.command)].push_back(seed);
}

Tally::Count Tally::count(const std::string& first, const std::string& second) const {
    const auto found = pairs_.find({first, second});
    return found == pairs_.end() ? Count{} : found->second;
}

std::string Tally::text() const {
    std::string text = "Pairs of features: drawn above the diagonal, and refused by migrate below it.\n";
    const auto& features = catalogue();
    text += fmt::format("{:29} drawn refused", "");
    for (std::size_t i = 0; i < features.size(); ++i) text += fmt::format("{:4}", i + 1);
    for (std::size_t row = 0; row < features.size(); ++row) {
        const auto& name = features[row].name;
        const auto alone = count(name, name);
        text += fmt::format("\n{:2} {:26} {:5} {:7}", row + 1, name, alone.drawn, alone.refused);
        for (std::size_t column = 0; column < features.size(); ++column) {
            const auto pair = count(name, features[column].name);
            const int number = column > row ? pair.drawn : pair.refused;
            text += fmt::format(" {:>3}", column == row ? "\\" : number == 0 ? "." : std::to_string(number));
        }
    }
    text += "\n";
    for (const auto& [event, number] : events_) text += fmt::format("{:7} {}\n", number, event);
    for (const auto& [reason, seeds] : ends_) {
        const auto last = seeds.begin() + std::min<std::ptrdiff_t>(std::ssize(seeds), 6);
        text += fmt::format("{:7} {}, as in seed {}\n", seeds.size(), reason, fmt::join(seeds.begin(), last, ", "));
    }
    return text;
}

}  // namespace remold::testing::laws
