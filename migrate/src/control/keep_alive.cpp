#include "migrate/src/control/keep_alive.hpp"

#include <condition_variable>

namespace remold::migration {
namespace {

constexpr std::chrono::seconds ping_interval{1};

KeepAlive::Scope until(std::function<void()> end) {
    return {nullptr, [end = std::move(end)](void* /*nothing*/) { end(); }};
}

}  // namespace

std::jthread repeatedly(std::chrono::milliseconds interval, std::function<bool()> tick) {
    return std::jthread([interval, tick = std::move(tick)](const std::stop_token& end) {
        std::mutex mutex;
        std::unique_lock lock(mutex);
        std::condition_variable_any never;
        while (!never.wait_for(lock, end, interval, [&] { return end.stop_requested(); }) && tick()) continue;
    });
}

void KeepAlive::start() {
    thread_ = repeatedly(ping_interval, [this] {
        pingAll();
        return true;
    });
}

void KeepAlive::pingAll() {
    const bool is_stuck = output_since_.load() < Clock::now() - ping_interval;
    if (is_stuck && lockers_ > 0) return;
    const std::scoped_lock lock(mutex_);
    for (const auto& entry : pings_) entry.second(is_stuck);
}

KeepAlive::Scope KeepAlive::add(Ping ping) {
    const std::scoped_lock lock(mutex_);
    pings_[next_ping_] = std::move(ping);
    return until([this, number = next_ping_++] {
        const std::scoped_lock later_lock(mutex_);
        pings_.erase(number);
    });
}

KeepAlive::Scope KeepAlive::duringOutput() {
    output_since_ = Clock::now();
    return until([this] { output_since_ = Clock::time_point::max(); });
}

KeepAlive::Scope KeepAlive::whileLockingTables() {
    ++lockers_;
    return until([this] { --lockers_; });
}

}  // namespace remold::migration
