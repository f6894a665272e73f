#pragma once

#include <fstream>
#include <mutex>

#include <remold/migrate/migrate.hpp>

namespace remold::migration {

/// The caller's side of a run: its options, log, progress and request to stop. Safe to use from any thread.
class Monitor {
public:
    explicit Monitor(MigrateOptions options);

    const MigrateOptions& options() const { return options_; }

    void log(LogEntry::Kind kind, std::string text, std::chrono::microseconds elapsed = {});
    /// Logs a step's heading, unless it repeats the previous one.
    void step(const std::string& heading);
    void progress(const Progress& progress);

    bool stopping() const { return options_.stop.stop_requested(); }
    /// Both throw Interrupted if the caller has asked to stop.
    void checkStop() const;
    void pause(std::chrono::milliseconds time) const;

private:
    void writeFile(const LogEntry& entry);

    MigrateOptions options_;
    std::filesystem::path path_;
    std::ofstream file_;
    std::string last_step_;
    std::mutex mutex_;
};

}  // namespace remold::migration
