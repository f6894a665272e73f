#include <algorithm>
#include <csignal>
#include <exception>

#include "cli/commands.hpp"
#include "cli/terminal/output.hpp"
#include "formula/src/values/json_text.hpp"

int main(int argc, char** argv) {
    using namespace remold::cli;

    // A closed output pipe must not kill the process: a migration has to finish, and the private server has to stop.
    std::signal(SIGPIPE, SIG_IGN);

    const std::vector<std::string> words(argv + std::min(argc, 1), argv + argc);
    try {
        const auto arguments = parseArguments(words);
        const int code = arguments.run != nullptr ? arguments.run(arguments) : exit_done;
        requireOutputWritten();
        return code;
    } catch (const std::exception& error) {
        printError(error.what());
        if (std::ranges::count(words, "--json") > 0 && !hasPrinted()) print(remold::formula::jsonError(error) + "\n");
        return exit_error;
    }
}
