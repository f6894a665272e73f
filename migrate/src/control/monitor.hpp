#pragma once

#include <atomic>
#include <condition_variable>
#include <fstream>
#include <mutex>

#include <remold/migrate/control.hpp>

#include "migrate/src/control/keep_alive.hpp"
#include "migrate/src/control/phase.hpp"

namespace remold::migration {

/// What an operator has told the run.
struct Orders {
    bool paused = false;
    bool cancelled = false;
    Throttle throttle;
};

/// What the run tells an operator.
struct Activity {
    std::string state;
    std::string waiting;
    std::optional<double> rows_per_second;
    std::optional<std::chrono::seconds> time_left;
};

inline constexpr std::string_view paused_reason = "it is paused, until `remold resume`";

/// Where a run meets its caller and its operator: options, log, progress and orders. Safe to use from any thread.
class Monitor {
public:
    using Clock = std::chrono::steady_clock;

    explicit Monitor(MigrateOptions options);

    const MigrateOptions& options() const { return options_; }
    // These three are the options', unless the run has been throttled.
    unsigned jobs() const;
    unsigned maxLoad() const;
    std::chrono::milliseconds maxLag() const;

    void log(LogEntry::Kind kind, std::string text, std::chrono::microseconds elapsed = {});
    /// Logs a step's heading, unless it repeats the previous one.
    void step(const std::string& heading);
    void progress(const Progress& progress);

    void enter(Phase phase);
    Phase phase() const;
    /// Empty once it no longer waits.
    void setWaiting(std::string reason);
    Activity activity() const;

    void obey(const Orders& orders);
    bool isPaused() const;
    /// Returns once the run is not paused. The caller holds no lock on any table or row.
    void awaitResume();
    /// A time that stands still during a pause.
    Clock::time_point now() const;

    /// A run that can no longer be undone, or is being undone, stops only for its caller.
    std::stop_token stopToken() const;
    bool stopping() const { return stopToken().stop_requested(); }
    /// Both throw Interrupted if the caller has asked to stop, and Cancelled if an operator has.
    void checkStop() const;
    void sleep(std::chrono::milliseconds time) const;

    KeepAlive& keepAlive() { return keep_alive_; }

private:
    void writeFile(const LogEntry& entry);

    MigrateOptions options_;
    std::stop_source stop_or_cancel_;
    std::stop_callback<std::function<void()>> relay_;
    KeepAlive keep_alive_;

    std::mutex output_mutex_;
    std::filesystem::path path_;
    std::ofstream file_;
    std::string last_step_;

    mutable std::mutex mutex_;
    Orders orders_;
    Phase phase_ = Phase::Planning;
    std::string waiting_;
    std::optional<Progress> progress_;
    std::optional<Clock::time_point> paused_since_;
    Clock::duration paused_for_{};
};

}  // namespace remold::migration
