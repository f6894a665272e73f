#pragma once

#include <condition_variable>
#include <thread>

#include "migrate/src/server/connection.hpp"

// While a DDL statement waits for a table, every other statement on that table queues behind it. The servers' own
// limit for that wait is a second at the least, so a watchdog ends it sooner, and the statement is tried again later.
namespace remold::migration {

/// A statement gave way to another session.
struct Busy {
    std::string what;  ///< "table 'products'". Empty where it only has to start over.
};

class Watchdog {
public:
    /// One that is not `active` ends nothing, as in a cluster, where DDL never waits and must not be broken off.
    Watchdog(const sql::Address& address, Monitor& monitor, bool active);

    /// Takes its connection now, before workers use up what the server allows. If there is none, it goes without.
    void connect();

    /// Runs statements of `connection`. Throws Busy if one had to wait for a table, and, if they are `stoppable`,
    /// Interrupted when the caller asks to stop.
    void watch(const Connection& connection, const std::string& what, bool stoppable,
               const std::function<void()>& work);

    /// The same under LOCK TABLES. False if it tried to end a statement that succeeded all the same; the table of
    /// such an ALTER may have dropped out of the lock.
    bool watchLocked(const Connection& connection, const std::string& what, bool stoppable,
                     const std::function<void()>& work);

private:
    struct Watched {
        std::uint64_t session = 0;
        bool stoppable = false;
        bool holds_tables = false;
        int waits = 0;  ///< How many looks in a row have found it waiting.
        bool killed = false;
    };

    /// Returns whether no statement was killed.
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

/// Whether the server gave up a statement over a lock, so that it can be tried again.
bool isLockConflict(const ServerError& error);

/// For a quick statement that needs tables to itself. Once it waits in line, the server resolves any deadlock with it
/// by failing the application's transaction; so where the server allows, it first looks for a moment when they are
/// free.
void executeInGap(Connection& connection, const std::string& statement);

/// Tells the caller, now and then, who is in the way; throws Error once `lock_timeout` has passed.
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
