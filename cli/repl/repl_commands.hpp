#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "cli/repl/workbench.hpp"

namespace remold::cli {

struct ReplCommand {
    enum class Takes : std::uint8_t { Nothing, Table, Topic, Formula, Formulas };

    std::string_view usage;  ///< Its name, then its argument, which is in brackets if it can be left out.
    Takes takes;
    void (*run)(Workbench& bench, const std::string& argument);  ///< nullptr to quit.
    std::string_view summary;

    std::string_view name() const { return usage.substr(0, usage.find(' ')); }
};

/// Ignores case, and accepts any unambiguous prefix of a name. nullptr if no single command matches.
const ReplCommand* findCommand(std::string_view name);
std::vector<std::string> commandNames();

}  // namespace remold::cli
