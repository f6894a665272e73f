#include "migrate/src/server/monitor.hpp"

#include <condition_variable>
#include <cstdlib>
#include <cstring>

#include <fmt/chrono.h>
#include <fmt/format.h>

#include "formula/src/values/text.hpp"

namespace remold::migration {

Monitor::Monitor(MigrateOptions options) : options_(std::move(options)), path_(options_.log_file) {
    if (options_.jobs == 0) throw Error("the number of jobs must be at least 1");
    const char* variable = std::getenv("LOG_MIGRATIONS");
    if (path_.empty() && variable != nullptr && formula::equalsIgnoringCase(variable, "true"))
        path_ = "remold-migrations.log";
}

void Monitor::log(LogEntry::Kind kind, std::string text, std::chrono::microseconds elapsed) {
    const LogEntry entry{kind, std::move(text), elapsed};
    const std::scoped_lock lock(mutex_);
    if (!path_.empty() && kind != LogEntry::Kind::Journal) writeFile(entry);
    if (options_.log) options_.log(entry);
}

void Monitor::writeFile(const LogEntry& entry) {
    // Opened on first use, so that a run with nothing to do records nothing.
    if (!file_.is_open()) {
        file_.open(path_, std::ios::app);
        if (!file_) {
            throw Error(fmt::format("cannot write the log {}: {}", formula::excerpt(path_.string(), 200),
                                    std::strerror(errno)));
        }
        file_ << fmt::format("# {:%Y-%m-%d %H:%M:%S} UTC\n", fmt::gmtime(std::time(nullptr)));
    }
    if (entry.kind == LogEntry::Kind::Statement) {
        file_ << fmt::format("    {}; -- {:.1f} ms", formula::printable(entry.text),
                             static_cast<double>(entry.elapsed.count()) / 1000);
    } else {
        file_ << entry.text;
    }
    if (!entry.text.ends_with('\n')) file_ << '\n';
    file_.flush();
}

void Monitor::step(const std::string& heading) {
    if (std::exchange(last_step_, heading) != heading) log(LogEntry::Kind::Step, heading);
}

void Monitor::progress(const Progress& progress) {
    const std::scoped_lock lock(mutex_);
    if (options_.progress) options_.progress(progress);
}

void Monitor::checkStop() const {
    if (stopping()) throw Interrupted("stopped on request");
}

void Monitor::pause(std::chrono::milliseconds time) const {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any().wait_for(lock, options_.stop, time, [] { return false; });
    checkStop();
}

}  // namespace remold::migration
