#include "tests_laws/story.hpp"

namespace remold::testing::laws {
namespace {

void drawShape(std::vector<Choice>& choices, std::size_t table, Chance& chance) {
    const auto add = [&](const std::string& feature) { choices.push_back({feature, table, chance.split()}); };
    const auto add_one = [&](const Features& features) { add(features[chance.below(features.size())].name); };
    if (chance.oneIn(2)) add_one(keyTypes());
    if (chance.oneIn(3)) add_one(keyShapes());
    if (chance.oneIn(8)) add("self ref");
    if (table == 1 && !chance.oneIn(6)) return;
    // Of these the first applies that the parent's key allows.
    if (chance.oneIn(5)) add("foreign key to unique");
    add("ref");
    add("composite foreign key");
    if (chance.oneIn(7)) add("foreign key in key");
    if (chance.oneIn(2)) add("cascade");
}

/// Changes of keys are what the others most often go wrong with, so they come more often.
Choice drawChange(std::size_t tables, Chance& chance) {
    static const auto keys = keyChanges();
    const auto& all = catalogue();
    const auto& feature = chance.oneIn(7) ? keys[chance.below(keys.size())]
                                          : all[firstChange() + chance.below(all.size() - firstChange())];
    return {feature.name, 1 + chance.below(tables), chance.split()};
}

Writes drawWrites(std::size_t most, Chance& chance) {
    Writes writes(chance.oneIn(4) ? 0 : 1 + chance.below(most));
    for (auto& write : writes) write = chance.split();
    return writes;
}

Command drawCommand(Chance& chance) {
    Command command{.writes = drawWrites(9, chance)};
    if (!chance.oneIn(5)) return command;
    const bool in_cut_over = chance.oneIn(2);
    command.kill = {1 + static_cast<int>(chance.below(in_cut_over ? 16 : 150)), in_cut_over, drawWrites(4, chance),
                    chance.oneIn(3)};
    return command;
}

using Fails = std::function<bool(const Story&)>;

class Shrinker {
public:
    Shrinker(Story& story, const Fails& fails) : story_(story), fails_(fails) {}

    /// Returns whether it took anything out.
    bool pass() {
        progress_ = false;
        while (story_.commands.size() > 1 && attempt([](Story& story) { story.commands.pop_back(); })) {
        }
        if (story_.mode != Mode::Plain) attempt([](Story& story) { story.mode = Mode::Plain; });
        for (std::size_t i = 0; i < story_.commands.size(); ++i) {
            if (story_.commands[i].kill) attempt([i](Story& story) { story.commands[i].kill.reset(); });
        }
        thin([](Story & story) -> auto& { return story.choices; });
        for (std::size_t i = 0; i < story_.commands.size(); ++i) {
            thin([i](Story & story) -> auto& { return story.commands[i].writes; });
            if (story_.commands[i].kill) thin([i](Story & story) -> auto& { return story.commands[i].kill->writes; });
        }
        const auto design = designOf(story_.choices);
        for (const auto& table : design.before.tables) omitRows(table.id);
        return progress_;
    }

private:
    bool attempt(const std::function<void(Story&)>& edit) {
        auto smaller = story_;
        edit(smaller);
        if (!fails_(smaller)) return false;
        story_ = smaller;
        return progress_ = true;
    }

    void thin(const auto& list_of) {
        if (list_of(story_).size() > 1 && attempt([&](Story& story) { list_of(story).clear(); })) return;
        for (auto i = std::ssize(list_of(story_)) - 1; i >= 0; --i)
            attempt([&](Story& story) { list_of(story).erase(list_of(story).begin() + i); });
    }

    void omitRows(const std::string& table) {
        for (int number = first_rows; number > 0; --number) {
            if (!story_.omitted_rows.contains({table, number}))
                attempt([&](Story& story) { story.omitted_rows.emplace(table, number); });
        }
    }

    Story& story_;
    const Fails& fails_;
    bool progress_ = false;
};

}  // namespace

Story drawStory(unsigned seed) {
    Chance chance = Chance(seed).split();
    Story story{.rows = chance.split()};
    const std::size_t tables = chance.oneIn(6) ? 1 : chance.oneIn(3) ? 3 : 2;
    for (std::size_t table = 1; table <= tables; ++table) drawShape(story.choices, table, chance);
    // A change that its table does not allow is drawn anew.
    for (auto changes = 2 + chance.below(4); changes > 0;) {
        const auto applied = designOf(story.choices).features.size();
        story.choices.push_back(drawChange(tables, chance));
        if (designOf(story.choices).features.size() > applied) {
            --changes;
        } else {
            story.choices.pop_back();
        }
    }
    if (chance.oneIn(2)) story.mode = std::array{Mode::Strict, Mode::Offline, Mode::Prepared}[chance.below(3)];
    for (int i = 0; i < 4; ++i) story.commands.push_back(drawCommand(chance));
    return story;
}

Story shrink(Story story, const Fails& fails) {
    Shrinker shrinker(story, fails);
    while (shrinker.pass()) {
    }
    return story;
}

}  // namespace remold::testing::laws
