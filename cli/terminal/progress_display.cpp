#include "cli/terminal/progress_display.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>

#include <fmt/format.h>

#include "cli/terminal/output.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/report/report_text.hpp"

namespace remold::cli {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t bar_width = 20;

double fractionOf(const Progress& progress) {
    return progress.total == 0 ? 1 : static_cast<double>(progress.rows) / static_cast<double>(progress.total);
}

std::string timeText(std::uint64_t seconds) {
    if (seconds < 120) return fmt::format("{} s", seconds);
    return seconds < 7200 ? fmt::format("{} min", seconds / 60)
                          : fmt::format("{} h {} min", seconds / 3600, seconds / 60 % 60);
}

/// Cuts the line to the terminal's width, because a line that wraps cannot be redrawn with \r.
std::string cutToTerminal(std::string line) {
    winsize size{};
    const std::size_t width = ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col != 0 ? size.ws_col : 80;
    while (line.size() >= width || !formula::isUtf8(line)) line.pop_back();
    return line;
}

}  // namespace

std::string progressText(const Progress& progress) {
    auto text = fmt::format("{}: ", formula::printable(progress.table));
    text += progress.done ? migration::counted(progress.rows, "row")
                          : fmt::format("{} of ~{} rows ({:.0f}%)", fmt::group_digits(progress.rows),
                                        fmt::group_digits(progress.total), 100 * fractionOf(progress));
    if (!progress.waiting.empty()) return text + ", waiting: " + formula::printable(progress.waiting);
    if (progress.rows_per_second < 1) return text;
    text += fmt::format(", {} rows/s", fmt::group_digits(static_cast<std::uint64_t>(progress.rows_per_second)));
    const double left = static_cast<double>(progress.total - progress.rows) / progress.rows_per_second;
    return progress.done ? text : fmt::format("{}, {} left", text, timeText(static_cast<std::uint64_t>(left) + 1));
}

ProgressDisplay::ProgressDisplay() : terminal_(isatty(STDERR_FILENO) != 0) {}

void ProgressDisplay::show(const Progress& progress) {
    const auto now = std::chrono::steady_clock::now();
    const bool news = std::exchange(waiting_, progress.waiting).empty() != progress.waiting.empty();
    if (progress.rows == progress.total && !progress.done && !news) return;
    if (now < next_ && !progress.done && !news) return;
    next_ = now + (terminal_ ? 100ms : 2s);
    if (progress.done || !terminal_) {
        clear();
        printNote("    " + progressText(progress));
        return;
    }
    const auto filled = static_cast<std::size_t>(fractionOf(progress) * bar_width);
    const auto bar = fmt::format("[{:<{}}] {}", std::string(filled, '#'), bar_width, progressText(progress));
    std::fputs(fmt::format("\r{}\x1B[K", cutToTerminal(bar)).c_str(), stderr);
    drawn_ = true;
}

void ProgressDisplay::clear() {
    if (std::exchange(drawn_, false)) std::fputs("\r\x1B[K", stderr);
}

}  // namespace remold::cli
