#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <thread>

// The server ends each session of a run that has been silent for some seconds. So a process that freezes or drops off
// the network soon holds no lock, not even the migration's own. A healthy one keeps its idle sessions alive.
namespace remold::migration {

inline constexpr std::chrono::seconds longest_silence{7};

/// Calls `tick` at each interval, on a thread of its own, until it returns false or the thread is asked to stop.
std::jthread repeatedly(std::chrono::milliseconds interval, std::function<bool()> tick);

class KeepAlive {
public:
    /// Its argument says that the caller's log is stuck, so that the session must not go on holding rows.
    using Ping = std::function<void(bool is_stuck)>;
    /// Something holds for as long as this lives.
    using Scope = std::shared_ptr<void>;

    /// Until this is called, the command holds no lock, and its sessions can be silent for any time.
    void start();
    bool isStarted() const { return thread_.joinable(); }

    [[nodiscard]] Scope add(Ping ping);

    // A log that nobody reads freezes the run too. If that happens while tables are locked, its sessions are left to
    // end.
    [[nodiscard]] Scope duringOutput();
    [[nodiscard]] Scope whileLockingTables();

private:
    using Clock = std::chrono::steady_clock;

    void pingAll();

    std::mutex mutex_;
    std::map<std::uint64_t, Ping> pings_;
    std::uint64_t next_ping_ = 0;
    std::atomic<Clock::time_point> output_since_ = Clock::time_point::max();
    std::atomic<int> lockers_ = 0;
    std::jthread thread_;
};

}  // namespace remold::migration
