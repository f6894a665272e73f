#include "migrate/src/server/lock_retry.hpp"

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "query/src/client/error_codes.hpp"

namespace remold::migration {
namespace {

using namespace std::chrono_literals;

constexpr auto watch_interval = 50ms;
constexpr int most_waiting_looks = 4;
constexpr auto notice_interval = 10s;
constexpr auto gap_search = 150ms;
constexpr auto gap_interval = 500us;

/// The server does not say who holds a table, but it is nearly always one of the oldest transactions.
std::string describeBlockers(Connection& observer) {
    std::vector<std::string> blockers;
    try {
        for (const auto& row : observer.aside()->rows(
                 "SELECT trx_mysql_thread_id, TIMESTAMPDIFF(SECOND, CONVERT_TZ(trx_started, 'SYSTEM', '+00:00'), "
                 "NOW()) "
                 "FROM information_schema.INNODB_TRX WHERE trx_mysql_thread_id <> 0 ORDER BY trx_started LIMIT 3")) {
            blockers.push_back(
                fmt::format("{}, open for {} s", describeSession(observer, *row[0]), row[1].value_or("?")));
        }
    } catch (const ConnectionLost&) {
        throw;
    } catch (const ServerError&) {
        return "another session; naming it takes the PROCESS privilege";
    }
    if (!blockers.empty()) return fmt::format("the transaction of {}", fmt::join(blockers, "; or of "));
    // A session can hold LOCK TABLES without a transaction, so fall back to listing sessions.
    for (const auto& row : observer.aside()->rows("SELECT ID FROM information_schema.PROCESSLIST WHERE DB = DATABASE() "
                                                  "AND ID <> CONNECTION_ID() ORDER BY ID LIMIT 3")) {
        blockers.push_back(describeSession(observer, *row[0]));
    }
    return fmt::format("another session, perhaps {}", fmt::join(blockers, " or "));
}

bool tryAtOnce(Connection& connection, const std::string& statement) {
    try {
        connection.execute(statement);
        return true;
    } catch (const ServerError& error) {
        if (!isLockConflict(error)) throw;
    }
    std::this_thread::sleep_for(gap_interval);
    return false;
}

}  // namespace

Watchdog::Watchdog(const sql::Address& address, Monitor& monitor, bool active) : address_(address), monitor_(monitor) {
    if (active) thread_ = std::jthread([this](const std::stop_token& end) { patrol(end); });
}

void Watchdog::connect() {
    const std::scoped_lock lock(mutex_);
    try {
        if (thread_.joinable() && !connection_) connection_.emplace(address_);
    } catch (const ServerError& error) {
        if (!sql::error_code::isConnectionLimit(error.code())) throw;
        monitor_.log(LogEntry::Kind::Notice,
                     "The server allows no more connections, so a statement that waits for a table can hold up writes "
                     "for a second");
    }
}

void Watchdog::watch(const Connection& connection, const std::string& what, bool stoppable,
                     const std::function<void()>& work) {
    run({connection.id(), stoppable}, what, work);
}

bool Watchdog::watchLocked(const Connection& connection, const std::string& what, bool stoppable,
                           const std::function<void()>& work) {
    return run({connection.id(), stoppable, true}, what, work);
}

bool Watchdog::run(Watched watched, const std::string& what, const std::function<void()>& work) {
    // Taking the mutex waits out a KILL that is under way, so that it cannot hit a later statement.
    const auto exchange = [this](std::optional<Watched> next) {
        const std::scoped_lock lock(mutex_);
        ++generation_;
        changed_.notify_one();
        return std::exchange(watched_, next);
    };
    exchange(watched);
    try {
        work();
    } catch (const ServerError& error) {
        exchange(std::nullopt);
        if (!isLockConflict(error) && error.code() != sql::error_code::query_interrupted) throw;
        if (watched.stoppable) monitor_.checkStop();
        throw Busy{what};
    } catch (...) {
        exchange(std::nullopt);
        throw;
    }
    return !exchange(std::nullopt).value_or(watched).killed;
}

void Watchdog::patrol(const std::stop_token& end) {
    std::unique_lock lock(mutex_);
    while (!end.stop_requested()) {
        const auto seen = generation_;
        if (changed_.wait_for(lock, end, watch_interval, [&] { return generation_ != seen; })) continue;
        try {
            if (watched_ && !end.stop_requested()) look(*watched_);
        } catch (const Error&) {
            // The server's own one-second timeout still applies, and the next poll reconnects.
            connection_.reset();
        }
    }
}

void Watchdog::look(Watched& watched) {
    if (!connection_) connection_.emplace(address_);
    const auto rows = connection_->rows(
        fmt::format("SELECT STATE FROM information_schema.PROCESSLIST WHERE ID = {}", watched.session));
    const auto state = rows.empty() ? "" : formula::lowercase(rows[0][0].value_or(""));
    // An ALTER that holds its table and waits for a transaction on a child table shows only as "committing".
    // LOCK TABLES covers the child tables too, so under it that state just means a slow commit.
    const bool commits = watched.stoppable && !watched.holds_tables && state.starts_with("committing alter table");
    const bool waits = state.starts_with("waiting for ") && state.ends_with("lock");
    watched.waits = waits || commits ? watched.waits + 1 : 0;
    if (watched.waits >= (commits ? 2 : 1) * most_waiting_looks || (watched.stoppable && monitor_.stopping())) {
        watched.killed = true;
        connection_->execute(fmt::format("KILL QUERY {}", watched.session));
    }
}

bool isLockConflict(const ServerError& error) {
    namespace code = sql::error_code;
    // MariaDB reports a deadlock within a RENAME only by the storage engine's number for it.
    if (error.code() == code::rename_failed)
        return std::string_view(error.what()).find("(errno: 149 ") != std::string::npos;
    return error.code() == code::lock_wait_timeout || error.code() == code::deadlock ||
           error.code() == code::lock_nowait;
}

void executeInGap(Connection& connection, const std::string& statement) {
    const auto wait = [&](int seconds) {
        connection.aside()->execute(fmt::format("SET lock_wait_timeout = {}", seconds));
    };
    bool done = false;
    if (connection.dialect().leastLockWait() == 0) {
        try {
            wait(0);
            for (const auto end = std::chrono::steady_clock::now() + gap_search;
                 !done && std::chrono::steady_clock::now() < end;) {
                done = tryAtOnce(connection, statement);
            }
        } catch (...) {
            if (!connection.unlogged().isLost()) wait(1);
            throw;
        }
        wait(1);
    }
    if (!done) connection.execute(statement);
}

void Wait::blockedAt(const std::string& what, std::string blocker) {
    const auto now = Clock::now();
    const bool gives_up = now - start_ >= monitor_.options().lock_timeout;
    if (now < next_notice_ && !gives_up) return;
    if (blocker.empty()) blocker = describeBlockers(observer_);
    if (gives_up) {
        throw Error(
            fmt::format("gave up waiting for {}, held by {}; let that end, or raise --lock-timeout", what, blocker));
    }
    monitor_.log(LogEntry::Kind::Notice, fmt::format("Waiting for {}, held by {}", what, blocker));
    next_notice_ = now + notice_interval;
}

void retryWhileBusy(Monitor& monitor, Connection& observer, const std::function<void()>& attempt) {
    Wait wait(monitor, observer);
    for (std::chrono::milliseconds pause = 100ms;; pause = std::min<std::chrono::milliseconds>(pause * 2, 1s)) {
        try {
            return attempt();
        } catch (const Busy& busy) {
            if (busy.what.empty()) continue;
            wait.blockedAt(busy.what);
        }
        monitor.pause(pause);
    }
}

std::string describeSession(Connection& observer, const std::string& id) {
    const auto who = observer.aside()->value(fmt::format(
        "SELECT CONCAT(USER, '@', HOST) FROM information_schema.PROCESSLIST WHERE ID = {}", std::stoull(id)));
    return fmt::format("connection {}{}", id, who ? fmt::format(" ({})", formula::printable(*who)) : "");
}

}  // namespace remold::migration
