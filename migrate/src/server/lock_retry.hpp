#pragma once

#include <condition_variable>
#include <thread>

#include "migrate/src/server/connection.hpp"

// While a DDL statement waits for a metadata lock, every other statement on that table queues behind it. The servers'
// own timeout for that wait is at least a second, so a watchdog kills the statement sooner, and it is retried later.
namespace remold::migration {

/// Thrown when a statement gave up waiting for another session's lock, and should be retried.
struct Busy {
    std::string what;  ///< What was locked, as in "table 'products'". Empty to retry at once.
};

class Watchdog {
public:
    /// Unless `active`, it kills nothing. That is for a cluster, where DDL never waits and must not be interrupted.
    Watchdog(const sql::Address& address, Monitor& monitor, bool active);

    /// Connects now, before workers use up the server's connection limit. If the limit is reached already, it logs a
    /// notice and carries on.
    void connect();

    /// Runs `work`, which uses `connection`. Throws Busy if a statement waited too long for a lock. If `stoppable`,
    /// throws Interrupted when the caller asks to stop.
    void watch(const Connection& connection, const std::string& what, bool stoppable,
               const std::function<void()>& work);

    /// watch() for work under LOCK TABLES. Returns false if a statement was sent a KILL but succeeded anyway: after
    /// such an ALTER, its table may no longer be locked.
    bool watchLocked(const Connection& connection, const std::string& what, bool stoppable,
                     const std::function<void()>& work);

private:
    struct Watched {
        std::uint64_t session = 0;
        bool stoppable = false;
        bool holds_tables = false;
        int waits = 0;  ///< How many consecutive polls found the statement waiting.
        bool killed = false;
    };

    /// Returns true if no KILL was sent.
    bool run(Watched watched, const std::string& what, const std::function<void()>& work);

    void patrol(const std::stop_token& end);
    void look(Watched& watched);

    sql::Address address_;
    Monitor& monitor_;
    std::optional<sql::Connection> connection_;
    std::mutex mutex_;
    std::condition_variable_any changed_;
    std::optional<Watched> watched_;
    std::uint64_t generation_ = 0;
    std::jthread thread_;
};

/// Whether the statement failed on a lock timeout, a deadlock or NOWAIT, so that it can be retried.
bool isLockConflict(const ServerError& error);

/// Runs a quick statement that needs exclusive table locks. Once it queues for them, the server resolves any deadlock
/// by failing the application's transaction. So where the server allows a zero timeout, this first polls for a moment
/// when the tables are free.
void executeInGap(Connection& connection, const std::string& statement);

/// Tracks one wait for a lock: logs periodically who holds it, and throws Error once `lock_timeout` has passed.
class Wait {
public:
    Wait(Monitor& monitor, Connection& observer) : monitor_(monitor), observer_(observer) {}

    /// `blocker` is looked up if it is empty.
    void blockedAt(const std::string& what, std::string blocker = "");

private:
    using Clock = std::chrono::steady_clock;

    Monitor& monitor_;
    Connection& observer_;
    Clock::time_point start_ = Clock::now();
    Clock::time_point next_notice_ = start_;
};

/// Tries `attempt` until it does not throw Busy, with pauses in which the application catches up.
void retryWhileBusy(Monitor& monitor, Connection& observer, const std::function<void()>& attempt);

/// "connection 12 (app@localhost)"
std::string describeSession(Connection& observer, const std::string& id);

}  // namespace remold::migration
