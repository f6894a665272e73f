#include "cli/terminal/output.hpp"

#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <system_error>

#include <fmt/format.h>

#include <remold/formula/error.hpp>

namespace remold::cli {
namespace {

bool printed = false;
int failure = 0;  ///< The errno of the first write that failed.

std::string styledFor(int descriptor, Style style, std::string_view text) {
    const auto variable = [](const char* name) {
        const char* value = std::getenv(name);
        return std::string_view(value != nullptr ? value : "");
    };
    const bool colour = isatty(descriptor) != 0 && isatty(STDIN_FILENO) != 0 && variable("NO_COLOR").empty() &&
                        variable("TERM") != "dumb";
    return colour ? fmt::format("\x1B[{}m{}\x1B[0m", static_cast<int>(style), text) : std::string(text);
}

}  // namespace

void print(std::string_view text) {
    if (text.empty() || outputFailed()) return;
    printed = true;
    if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) failure = errno;
}

bool hasPrinted() {
    return printed;
}

bool outputFailed() {
    return failure != 0;
}

void requireOutputWritten() {
    if (failure == 0 || failure == EPIPE) return;
    throw Error("cannot write to standard output: " + std::generic_category().message(failure));
}

void printNote(std::string_view line) {
    const auto text = fmt::format("{}\n", line);
    std::fwrite(text.data(), 1, text.size(), stderr);
}

void printError(std::string_view message) {
    printNote(fmt::format("{} {}", styledFor(STDERR_FILENO, Style::Red, "error:"), message));
}

bool outputIsTerminal() {
    return isatty(STDOUT_FILENO) != 0;
}

std::string styled(Style style, std::string_view text) {
    return styledFor(STDOUT_FILENO, style, text);
}

}  // namespace remold::cli
