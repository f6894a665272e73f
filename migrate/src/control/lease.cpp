#include "migrate/src/control/lease.hpp"

#include <random>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/control/waiting.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

using namespace std::chrono_literals;

constexpr auto heartbeat = 500ms;
/// Expiry is counted in polls rather than seconds, since DDL stalls the polls and the holder's heartbeat alike.
constexpr int looks_until_expiry = 16;

}  // namespace

Lease::Lease(const sql::Address& address, Monitor& monitor, const std::function<void(const std::string&)>& waiting)
    : connection_(address, monitor, LogEntry::Kind::Journal) {
    connection_.execute("SET wsrep_sync_wait = 15");
    connection_.execute(
        "CREATE TABLE IF NOT EXISTS _remold_lease (id TINYINT PRIMARY KEY, holder TEXT NOT NULL, "
        "beat BIGINT NOT NULL) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin");
    holder_ =
        fmt::format("{}, as {:08x}",
                    *connection_.value("SELECT CONCAT('node ', @@wsrep_node_name, ':', @@port, ' (', USER(), ')')"),
                    std::random_device()());
    std::optional<std::string> last_beat;
    for (int unchanged = 0;; monitor.sleep(heartbeat)) {
        const auto rows = connection_.rows("SELECT holder, beat FROM _remold_lease");
        if (rows.empty()) {
            connection_.execute("INSERT IGNORE INTO _remold_lease VALUES (1, '', 0)");
        } else {
            unchanged = std::exchange(last_beat, rows[0][1]) == rows[0][1] ? unchanged + 1 : 0;
        }
        if (!rows.empty() && !rows[0][0]->empty() && unchanged < looks_until_expiry) {
            waiting(formula::printable(*rows[0][0]));
        } else if (write(holder_, fmt::format("beat = {}", std::stoll(last_beat.value_or("0"))))) {
            break;
        }
    }
    heart_ = repeatedly(heartbeat, [this] {
        try {
            renew();
            return true;
        } catch (const Error&) {
            return false;  // The run calls renew() itself before its next step, and gets the error then.
        }
    });
}

Lease::~Lease() {
    heart_ = {};
    try {
        write("", "holder = " + sql::quoteText(holder_));
    } catch (const Error&) {
        return;  // The lease will expire by itself.
    }
}

/// Not logged: the heartbeat thread outlives the run's last step, when the log callback may no longer expect calls.
bool Lease::write(const std::string& holder, const std::string& condition) {
    const std::scoped_lock lock(mutex_);
    for (;;) {
        try {
            return connection_.unlogged()
                       ->execute(fmt::format("UPDATE _remold_lease SET holder = {}, beat = beat + 1 WHERE {}",
                                             sql::quoteText(holder), condition))
                       .rows == 1;
        } catch (const ServerError& error) {
            if (!isLockConflict(error)) throw;
        }
    }
}

void Lease::renew() {
    if (!write(holder_, "holder = " + sql::quoteText(holder_)))
        throw Error("another process has taken over this migration");
}

}  // namespace remold::migration
