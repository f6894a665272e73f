#include <cmath>
#include <limits>
#include <thread>

#include <fmt/format.h>

#include <remold/migrate/migrate.hpp>

#include <sstream>
#include "cli/commands.hpp"
#include "cli/open_database.hpp"
#include "cli/terminal/interrupt.hpp"
#include "cli/terminal/output.hpp"
#include "cli/terminal/progress_display.hpp"
#include "formula/src/values/text.hpp"

namespace remold::cli {
namespace {

constexpr std::uint64_t most_jobs = 64;
constexpr std::uint64_t longest_timeout = 365ULL * 24 * 3600;

/// The options that the command line asks for, wired to the console and to Ctrl-C.
class Console {
public:
    explicit Console(const Arguments& arguments) : json_(arguments.json) {
        const auto& given = arguments.migration;
        const auto jobs = given.jobs.value_or(options.jobs);
        if (jobs < 1 || jobs > most_jobs) throw Error(fmt::format("--jobs takes a number from 1 to {}", most_jobs));
        options.strict = given.strict;
        options.offline = given.offline;
        options.prepare = given.prepare;
        options.require_online = given.require_online;
        options.jobs = static_cast<unsigned>(jobs);
        if (given.lock_timeout)
            options.lock_timeout = std::chrono::seconds(std::min(*given.lock_timeout, longest_timeout));
        if (given.max_lag) {
            if (!(*given.max_lag >= 0 && *given.max_lag <= longest_timeout))
                throw Error("--max-lag takes a number of seconds");
            options.max_lag = std::chrono::milliseconds(std::llround(*given.max_lag * 1000));
        }
        options.replicas = given.replicas;
        options.max_load = static_cast<unsigned>(
            std::min<std::uint64_t>(given.max_load.value_or(0), std::numeric_limits<unsigned>::max()));
        options.log_file = given.log;
        options.log = [this](const LogEntry& entry) { show(entry); };
        options.progress = [this](const Progress& progress) { progress_.show(progress); };
        options.stop = stop_.get_token();

        catchInterrupts(CtrlC::Ends);
        // request_stop is not safe in a signal handler, so a thread polls the handler's flag and calls it.
        relay_ = std::jthread([this](const std::stop_token& end) {
            while (!end.stop_requested() && !isInterrupted())
                std::this_thread::sleep_for(std::chrono::milliseconds(10));
            stop_.request_stop();
        });
    }

    /// Prints the outcome of a migration or rollback, and returns the exit code.
    int finish(const std::function<Report()>& run) {
        try {
            const auto report = run();
            if (json_) {
                print(report.json() + "\n");
            } else if (report.prepared) {
                print("Prepared. `remold migrate` cuts over, and `remold rollback` drops the copies.\n");
            } else {
                print(report.changes.empty() ? report.text() : "Done.\n");
            }
            return exit_done;
        } catch (const Refused& refusal) {
            progress_.clear();
            print(json_ ? refusal.report().json() + "\n" : refusal.report().text());
            printError(refusal.what());
            return exit_refused;
        }
    }

    MigrateOptions options;

private:
    void show(const LogEntry& entry) {
        using Kind = LogEntry::Kind;
        if (entry.kind == Kind::Statement || entry.kind == Kind::Journal) return;
        progress_.clear();
        if (entry.kind == Kind::Step || entry.kind == Kind::Notice) return printNote(entry.text);
        if (!json_) return print(entry.text);
        std::fputs(entry.text.c_str(), stderr);
    }

    bool json_;
    ProgressDisplay progress_;
    std::stop_source stop_;
    std::jthread relay_;
};

/// The schema, or series of schemas, to migrate to. It is loaded before the database is opened, so that an error in a
/// file starts no server.
class Target {
public:
    explicit Target(const std::filesystem::path& path) {
        std::error_code ignored;
        series_ = std::filesystem::is_directory(path, ignored);
        versions_ = series_ ? loadVersions(path) : std::vector{Schema::load(path)};
    }

    Report plan(const Database& database, const MigrateOptions& options) const {
        return series_ ? remold::plan(database, versions_, options)
                       : remold::plan(database, versions_.front(), options);
    }

    Report migrate(const Database& database, const MigrateOptions& options) const {
        return series_ ? remold::migrate(database, versions_, options)
                       : remold::migrate(database, versions_.front(), options);
    }

private:
    bool series_ = false;
    std::vector<Schema> versions_;
};

std::string scriptOf(const std::vector<std::string>& statements) {
    std::string script;
    for (const auto& statement : statements) {
        std::string text;
        // The body of a trigger of the application's can have several lines, and comments that end with them.
        const bool is_trigger = statement.starts_with("CREATE TRIGGER") || statement.starts_with("CREATE DEFINER");
        std::istringstream lines(statement);
        for (std::string line; std::getline(lines, line);)
            text += (text.empty() ? "" : "\n") + formula::printable(line);
        if (!is_trigger) text = formula::printable(statement);
        if (is_trigger) {
            script += fmt::format("DELIMITER //\n{} //\nDELIMITER ;\n", text);
        } else {
            script += statement.starts_with("--") ? "\n" + text + "\n" : text + ";\n";
        }
    }
    return script;
}

/// Turns each line into an SQL comment, so that the whole output of `plan --sql` is valid SQL.
std::string commented(const std::string& text) {
    std::string lines;
    for (const char c : text) (lines.empty() || lines.back() == '\n' ? lines += "-- " : lines) += c;
    return lines;
}

}  // namespace

int runPlan(const Arguments& arguments) {
    const auto& given = arguments.migration;
    const Target target(given.path);
    Console console(arguments);
    auto report = target.plan(openDatabase(arguments), console.options);
    if (!given.sql) report.statements.clear();
    if (arguments.json) {
        print(report.json() + "\n");
    } else {
        print(given.sql ? commented(report.text()) + scriptOf(report.statements) : report.text());
    }
    if (!report.violations.empty() || (given.strict && !report.losses.empty())) {
        printError(fmt::format("`remold migrate{}` would refuse this", report.violations.empty() ? " --strict" : ""));
        return exit_refused;
    }
    return given.exit_code && !report.changes.empty() ? exit_differences : exit_done;
}

int runMigrate(const Arguments& arguments) {
    const Target target(arguments.migration.path);
    Console console(arguments);
    return console.finish([&] { return target.migrate(openDatabase(arguments), console.options); });
}

int runRollback(const Arguments& arguments) {
    Console console(arguments);
    return console.finish([&] { return rollback(openDatabase(arguments), console.options); });
}

}  // namespace remold::cli
