#pragma once

#include "tests_laws/layout.hpp"

// What a run has to give, by laws 3 and 4. It knows no direction: each side's columns have their formulas.
namespace remold::testing::laws {

/// The run that another takes back. A first migration has none, so both are empty.
struct EarlierRun {
    State before;
    State after;
};

struct ExpectedRow {
    bool optional = false;
    std::map<std::string, Allowed> cells;
};

struct Expected {
    std::map<std::string, std::map<std::string, ExpectedRow>> tables;
    /// The rows may break a rule of the schema that the run leads to, so it can refuse.
    bool may_refuse = false;
};

Expected expect(const Layout& from, const Layout& to, const State& today, const EarlierRun& earlier);

/// A @distinct row stays once a run has found it, so those of rows that were there while it ran are allowed too.
void allowDistinctRows(Expected& expected, const Layout& to, const State& meanwhile);

/// An expansion adds an optional column at once, so if all that its formula reads stays, later writes do not reach it.
void expectFilledOnce(Expected& expected, const Layout& from, const Layout& to, const State& at_expansion);

struct Fault {
    std::string law;
    std::string text;
};

std::optional<Fault> compare(const Layout& layout, const State& actual, const Expected& expected);

}  // namespace remold::testing::laws
