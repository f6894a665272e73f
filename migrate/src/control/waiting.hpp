#pragma once

#include "migrate/src/control/connection.hpp"

namespace remold::migration {

/// Why a run cannot go on just now.
struct Obstacle {
    std::string what;    ///< "table 'products', held by ..."
    std::string remedy;  ///< What the operator can do, besides raising --lock-timeout.
};

/// Tracks one wait: tells the log and the operator what it is for, and throws Error once `lock_timeout` has passed.
class Wait {
public:
    Wait(Monitor& monitor, Connection& observer) : monitor_(monitor), observer_(observer) {}
    Wait(const Wait&) = delete;
    Wait& operator=(const Wait&) = delete;
    ~Wait();

    /// For a lock. `blocker` is looked up if it is empty.
    void blockedAt(const std::string& what, const std::string& blocker = "");
    void hinderedBy(const Obstacle& obstacle);

private:
    void note(const std::function<Obstacle()>& describe);

    Monitor& monitor_;
    Connection& observer_;
    Monitor::Clock::time_point start_ = monitor_.now();
    std::optional<Monitor::Clock::time_point> next_notice_;
};

/// Whether the statement failed on a lock timeout, a deadlock or NOWAIT, so that it can be retried.
bool isLockConflict(const ServerError& error);

/// "connection 12 (app@localhost)"
std::string describeSession(Connection& observer, const std::string& id);

}  // namespace remold::migration
