#include <fmt/format.h>

#include "tests_laws/design.hpp"
#include "tests_laws/formulas.hpp"

// A stored formula over `net`: it comes, goes or changes, or what it reads is converted.
namespace remold::testing::laws {
namespace {

const Maker nets = oneOf({"0", "6", "81", "-902", null});

TextFunction times(int factor) {
    return [factor](const std::string& number) { return std::to_string(std::stoi(number) * factor); };
}

/// `shift` is what the run that leads to this side adds to `net`.
Column computed(int factor, int shift) {
    return {.id = "due",
            .type = int_type,
            .formula = mapped("net", [=](const std::string& net) { return times(factor)(plus(shift)(net)); }),
            .computed = Computation{"net", fmt::format("$ * {}", factor), times(factor)}};
}

Column written() {
    // What a formula works out is no write, so a value that it has replaced comes back in any case.
    const auto last_written = [](const State& state, const Row& row) {
        auto result = copyOf("due")(state, row);
        result.gives_way = true;
        return result;
    };
    return {.id = "due", .type = int_type, .make = oneOf({"12", "13", "162", null}), .formula = last_written};
}

/// Adds `net`, and returns what the migration adds to it.
int addNet(Draft& draft, bool is_converted) {
    draft.addToBoth({.id = "net", .type = int_type, .make = nets});
    if (!is_converted) return 0;
    auto& now = draft.now.column("net");
    now.attributes = " @convert(net + 1) @revert(net = $ - 1)";
    now.formula = mapped("net", plus(1));
    draft.was.column("net").formula = mapped("net", plus(-1));
    return 1;
}

/// `add` gets what the migration adds to `net`.
Feature overNet(const std::string& name, const std::function<void(Draft&, int shift)>& add) {
    return {name, [=](Draft& draft) {
                if (draft.was.has("net") || draft.was.key.empty()) return false;
                add(draft, addNet(draft, draft.chance.oneIn(3)));
                return true;
            }};
}

}  // namespace

Features computations() {
    return {
        overNet("@computed comes or goes",
                [](Draft& draft, int shift) {
                    draft.chance.oneIn(3) ? draft.was.add(computed(2, -shift)) : draft.now.add(computed(2, shift));
                }),
        overNet("@computed changes",
                [](Draft& draft, int shift) {
                    draft.was.add(computed(2, -shift));
                    draft.now.add(computed(shift == 0 || draft.chance.oneIn(2) ? 3 : 2, shift));
                }),
        overNet("@computed and written",
                [](Draft& draft, int shift) {
                    const bool was_written = draft.chance.oneIn(2);
                    draft.was.add(was_written ? written() : computed(2, -shift));
                    draft.now.add(was_written ? computed(2, shift) : written());
                }),
    };
}

}  // namespace remold::testing::laws
