#include <fmt/format.h>

#include <remold/migrate/control.hpp>

#include "cli/commands.hpp"
#include "cli/open_database.hpp"
#include "cli/run_options.hpp"
#include "cli/terminal/output.hpp"
#include "cli/terminal/progress_display.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/report/report_text.hpp"

namespace remold::cli {
namespace {

using formula::excerpt;

std::string runText(const Status& status) {
    const auto& run = status.unfinished;
    if (!run) return fmt::format("A run is under way on {}.\n", status.runner);
    auto text = run->undoes == 0 ? fmt::format("Migration {} to {}", run->id, excerpt(run->schema))
                                 : fmt::format("The rollback of migration {}", run->undoes);
    text += fmt::format(", begun at {} UTC, is ", run->started);
    if (status.running) return text + fmt::format("running on {}.\n", status.runner);
    if (run->prepared) return text + "prepared. `remold migrate` cuts over, and `remold rollback` drops its copies.\n";
    return text + (run->undoes == 0 ? "unfinished. `remold migrate` resumes it, and `remold rollback` undoes it.\n"
                                    : "unfinished. `remold rollback` resumes it.\n");
}

std::string activityText(const Status& status) {
    std::string text;
    if (!status.state.empty()) text += fmt::format("    State: {}\n", formula::printable(status.state));
    if (!status.waiting.empty()) text += fmt::format("    Waiting: {}\n", formula::printable(status.waiting));
    if (status.backlog) text += fmt::format("    Backlog: {}\n", migration::counted(*status.backlog, "write"));
    for (auto table : status.progress) {
        if (!table.done) table.rows_per_second = status.rows_per_second.value_or(0);
        text += "    " + progressText(table) + (table.done ? ", done\n" : "\n");
    }
    return text;
}

std::string statusText(const Status& status) {
    std::string text = status.current
                           ? fmt::format("At {}, from migration {} of {} UTC.\n", excerpt(status.current->schema),
                                         status.current->id, status.current->finished)
                           : "No migration has been applied.\n";
    if (status.unfinished || status.running) return text + runText(status) + activityText(status);
    for (auto entry = status.drift.begin(); entry != status.drift.end(); ++entry) {
        if (entry == status.drift.begin() || entry[-1].table != entry->table)
            text += fmt::format("Drift in {} table\n", excerpt(entry->table));
        text += "    " + entry->difference + "\n";
    }
    return status.drift.empty() && status.current ? text + "The tables match the stored schema.\n" : text;
}

int showOrdered(const Arguments& arguments, const Status& status, std::string_view outcome) {
    const bool is_shown = status.unfinished || status.running;
    print(arguments.json ? status.json() + "\n"
                         : fmt::format("{}\n{}", outcome, is_shown ? runText(status) + activityText(status) : ""));
    return exit_done;
}

}  // namespace

int runStatus(const Arguments& arguments) {
    const auto found = status(openDatabase(arguments));
    print(arguments.json ? found.json() + "\n" : statusText(found));
    return found.drift.empty() ? exit_done : exit_differences;
}

int runPause(const Arguments& arguments) {
    const auto found = pause(openDatabase(arguments));
    return showOrdered(arguments, found,
                       found.waiting.empty() ? "It pauses once its present statement has ended." : "Paused.");
}

int runResume(const Arguments& arguments) {
    const auto found = resume(openDatabase(arguments));
    return showOrdered(arguments, found,
                       found.running ? "Resumed." : "It is not paused, but no process is running it.");
}

int runThrottle(const Arguments& arguments) {
    const auto limits = throttleOf(arguments.migration);
    return showOrdered(arguments, throttle(openDatabase(arguments), limits), "Throttled, until the run ends.");
}

}  // namespace remold::cli
