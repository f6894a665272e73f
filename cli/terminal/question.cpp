#include "cli/terminal/question.hpp"

#include <unistd.h>

#include <iostream>
#include <string>

#include "cli/terminal/interrupt.hpp"
#include "cli/terminal/output.hpp"
#include "formula/src/values/text.hpp"

namespace remold::cli {

bool canAsk() {
    return isatty(STDIN_FILENO) != 0 && outputIsTerminal();
}

bool userAgrees(std::string_view question) {
    std::cerr << question << " [y/N] " << std::flush;
    std::string answer;
    if (!waitForInput() || !std::getline(std::cin, answer)) std::cerr << '\n';
    return formula::equalsIgnoringCase(answer, "y") || formula::equalsIgnoringCase(answer, "yes");
}

}  // namespace remold::cli
