#include "tests_laws/formulas.hpp"

#include <fmt/format.h>

namespace remold::testing::laws {

TextFunction plus(int amount) {
    return [amount](const std::string& number) {
        std::size_t digits = 0;
        const auto whole = std::stoll(number, &digits);
        return std::to_string(whole + amount) + number.substr(digits);
    };
}

Formula constant(const Cell& value) {
    return [value](const State&, const Row&) { return Result{.allowed = {value}}; };
}

Formula anyValue() {
    return [](const State&, const Row&) { return Result{}; };
}

Formula copyOf(const std::string& column) {
    return converted(column, [](const Cell& cell) { return cell; });
}

Formula converted(const std::string& column, const std::function<Cell(const Cell&)>& function) {
    return [=](const State&, const Row& row) {
        return Result{.allowed = {function(row.value(column))}, .read = {row.entry(column)}};
    };
}

Formula mapped(const std::string& column, const TextFunction& function) {
    return converted(column, [function](const Cell& cell) { return cell ? Cell(function(*cell)) : null; });
}

Formula where(const std::string& column, const std::function<bool(const Cell&)>& holds) {
    return converted(column, [holds](const Cell& cell) { return holds(cell) ? Cell("yes") : null; });
}

bool holdAll(const std::vector<Formula>& conditions, const State& state, const Row& row) {
    return std::ranges::all_of(conditions,
                               [&](const Formula& each) { return each(state, row).allowed.front().has_value(); });
}

Maker oneOf(const std::vector<Cell>& values) {
    return [values](int, Chance chance) { return values[chance.below(values.size())]; };
}

Maker numbered(const std::string& prefix) {
    return [prefix](int number, Chance) { return prefix + std::to_string(number); };
}

Cell uuidOf(int number, Chance) {
    return fmt::format("{:08x}-0000-1000-8000-{:012x}", number, 0xFFF - number);
}

Maker mapped(const Maker& maker, const TextFunction& function) {
    return [=](int number, Chance chance) {
        const auto cell = maker(number, chance);
        return cell ? Cell(function(*cell)) : null;
    };
}

}  // namespace remold::testing::laws
