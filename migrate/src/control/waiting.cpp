#include "migrate/src/control/waiting.hpp"

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "query/src/client/error_codes.hpp"

namespace remold::migration {
namespace {

constexpr std::chrono::seconds notice_interval{10};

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

}  // namespace

Wait::~Wait() {
    if (next_notice_) monitor_.setWaiting("");
}

void Wait::blockedAt(const std::string& what, const std::string& blocker) {
    note([&] {
        return Obstacle{fmt::format("{}, held by {}", what, blocker.empty() ? describeBlockers(observer_) : blocker),
                        "let that end"};
    });
}

void Wait::hinderedBy(const Obstacle& obstacle) {
    note([&] { return obstacle; });
    monitor_.setWaiting(obstacle.what);
}

void Wait::note(const std::function<Obstacle()>& describe) {
    const auto now = monitor_.now();
    const bool gives_up = now - start_ >= monitor_.options().lock_timeout;
    if (now < next_notice_ && !gives_up) return;
    const auto [what, remedy] = describe();
    if (gives_up) throw Error(fmt::format("gave up waiting for {}; {}, or raise --lock-timeout", what, remedy));
    next_notice_ = now + notice_interval;
    monitor_.setWaiting(what);
    monitor_.log(LogEntry::Kind::Notice, "Waiting for " + what);
}

bool isLockConflict(const ServerError& error) {
    namespace code = sql::error_code;
    // MariaDB reports a deadlock within a RENAME only by the storage engine's number for it.
    if (error.code() == code::rename_failed)
        return std::string_view(error.what()).find("(errno: 149 ") != std::string::npos;
    return error.code() == code::lock_wait_timeout || error.code() == code::deadlock ||
           error.code() == code::lock_nowait;
}

std::string describeSession(Connection& observer, const std::string& id) {
    const auto who = observer.aside()->value(fmt::format(
        "SELECT CONCAT(USER, '@', HOST) FROM information_schema.PROCESSLIST WHERE ID = {}", std::stoull(id)));
    return fmt::format("connection {}{}", id, who ? fmt::format(" ({})", formula::printable(*who)) : "");
}

}  // namespace remold::migration
