#include "migrate/src/control/steering.hpp"

#include <fmt/format.h>

#include "migrate/src/control/waiting.hpp"
#include "query/src/client/error_codes.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

using namespace std::chrono_literals;

constexpr auto look_interval = 200ms;
constexpr auto beat_interval = 1s;
constexpr std::chrono::seconds longest_missed_beat = 4s;
/// Held by the steering session, which is idle, and so ends at once with its process.
constexpr std::string_view alive_lock = "alive_";

constexpr std::string_view columns =
    "paused, cancelled, jobs, max_load, max_lag, revision, obeyed, state, waiting, rate, seconds_left, beat";

Orders ordersIn(const sql::TextRow& row) {
    Orders orders{row[0] != "0", row[1] != "0"};
    if (row[2]) orders.throttle.jobs = static_cast<unsigned>(std::stoul(*row[2]));
    if (row[3]) orders.throttle.max_load = static_cast<unsigned>(std::stoul(*row[3]));
    if (row[4]) orders.throttle.max_lag = std::chrono::milliseconds(std::stoll(*row[4]));
    return orders;
}

/// Its last fields say whether the beat is fresh, and whether it was written on another server.
std::optional<sql::TextRow> readRow(sql::Connection& connection) {
    try {
        auto rows = connection.rows(
            fmt::format("SELECT {}, beat > NOW(6) - INTERVAL {} SECOND, server_id <> @@server_id FROM _remold_control",
                        columns, longest_missed_beat.count()));
        return rows.empty() ? std::nullopt : std::optional(std::move(rows.front()));
    } catch (const ServerError& error) {
        if (error.code() != sql::error_code::no_such_table) throw;
        return std::nullopt;
    }
}

/// In a cluster, two writes to the row can conflict.
void write(sql::Connection& connection, const std::string& statement) {
    for (int attempt = 1;; ++attempt) {
        try {
            connection.execute(statement);
            return;
        } catch (const Deadlock&) {
            if (attempt == 10) throw;
        }
    }
}

void makeRow(sql::Connection& connection) {
    if (readRow(connection)) return;
    connection.execute(
        "CREATE TABLE IF NOT EXISTS _remold_control (id TINYINT PRIMARY KEY, paused BOOL NOT NULL DEFAULT FALSE, "
        "cancelled BOOL NOT NULL DEFAULT FALSE, jobs INT UNSIGNED, max_load INT UNSIGNED, max_lag BIGINT, "
        "revision BIGINT NOT NULL DEFAULT 0, obeyed BIGINT NOT NULL DEFAULT 0, state TEXT, waiting TEXT, rate BIGINT, "
        "seconds_left BIGINT, beat DATETIME(6), server_id BIGINT) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 "
        "COLLATE=utf8mb4_bin");
    write(connection, "INSERT INTO _remold_control (id) VALUES (1) ON DUPLICATE KEY UPDATE id = id");
}

}  // namespace

// Hashed, since a database's name can be longer than a lock's may be.
std::string lockNameSql(std::string_view purpose, const sql::Dialect& dialect) {
    const auto* hash = dialect.buildsInClassicHashes() ? "MD5(DATABASE())" : "SHA2(DATABASE(), 224)";
    return purpose.empty() ? fmt::format("CONCAT('remold_', {})", hash)
                           : fmt::format("LEFT(CONCAT('remold_{}', {}), 64)", purpose, hash);
}

// Nothing here is logged: the thread outlives the run's last step, when the log callback may no longer expect calls.
Steering::Steering(const sql::Address& address, Monitor& monitor, bool continues)
    : monitor_(monitor),
      connection_(address, monitor),
      server_id_(*connection_.unlogged()->rows("SELECT @@server_id").at(0)[0]) {
    const auto client = connection_.unlogged();
    client->execute(fmt::format("DO GET_LOCK({}, 1)", lockNameSql(alive_lock, connection_.dialect())));
    makeRow(*client);
    if (!continues)
        write(*client,
              "UPDATE _remold_control SET paused = FALSE, cancelled = FALSE, jobs = NULL, max_load = NULL, max_lag = "
              "NULL");
    exchange();
    thread_ = repeatedly(look_interval, [this] {
        sync();
        return true;
    });
}

Steering::~Steering() {
    thread_ = {};
    try {
        write(*connection_.unlogged(), "UPDATE _remold_control SET beat = NULL");
    } catch (const Error&) {
        return;  // The beat will go stale by itself.
    }
}

void Steering::sync() {
    try {
        const std::scoped_lock lock(mutex_);
        exchange();
    } catch (const Error&) {
        return;  // A new connection could speak for a run that has lost its lock meanwhile.
    }
}

void Steering::exchange() {
    const auto client = connection_.unlogged();
    const auto row = readRow(*client);
    if (!row) return;
    monitor_.obey(ordersIn(*row));

    const auto activity = monitor_.activity();
    const bool is_pausing = monitor_.isPaused() && activity.waiting != paused_reason;
    auto news = fmt::format("obeyed = {}, state = {}, waiting = {}", is_pausing ? "obeyed" : *row->at(5),
                            sql::quoteText(activity.state), sql::quoteText(activity.waiting));
    const auto now = Monitor::Clock::now();
    if (news == last_news_ && now < next_beat_) return;
    write(
        *client,
        fmt::format("UPDATE _remold_control SET {}, server_id = {}, rate = {}, seconds_left = {}, beat = NOW(6)", news,
                    server_id_, activity.rows_per_second ? fmt::format("{:.0f}", *activity.rows_per_second) : "NULL",
                    activity.time_left ? std::to_string(activity.time_left->count()) : "NULL"));
    last_news_ = std::move(news);
    next_beat_ = now + beat_interval;
}

std::optional<ControlRow::Contents> ControlRow::read() {
    const auto found = readRow(*connection_.unlogged());
    if (!found) return std::nullopt;
    const auto& row = *found;
    Contents contents{.orders = ordersIn(row),
                      .activity = {row[7].value_or(""), row[8].value_or("")},
                      .is_obeyed = row[5] == row[6],
                      .is_fresh = row[12] == "1",
                      .is_remote = row[13] == "1",
                      .beat = row[11].value_or("")};
    if (row[9]) contents.activity.rows_per_second = std::stod(*row[9]);
    if (row[10]) contents.activity.time_left = std::chrono::seconds(std::stoll(*row[10]));
    return contents;
}

bool ControlRow::isAlive(const Contents& contents, bool clustered) {
    if (!contents.is_fresh) return false;
    if (connection_.value(fmt::format("SELECT IS_USED_LOCK({})", lockNameSql(alive_lock, connection_.dialect()))))
        return true;
    for (auto now = std::optional(contents); (clustered || contents.is_remote) && now && now->is_fresh; now = read()) {
        if (now->beat != contents.beat) return true;
        std::this_thread::sleep_for(look_interval);
    }
    return false;
}

void ControlRow::order(const std::string& assignments) {
    const auto client = connection_.unlogged();
    makeRow(*client);
    write(*client, fmt::format("UPDATE _remold_control SET {}, revision = revision + 1", assignments));
}

void ControlRow::setPaused(bool paused) {
    order(fmt::format("paused = {}", paused));
}

void ControlRow::setCancelled(bool cancelled) {
    order(fmt::format("cancelled = {}", cancelled));
}

void ControlRow::throttle(const Throttle& limits) {
    std::vector<std::string> assignments;
    if (limits.jobs) assignments.push_back(fmt::format("jobs = {}", *limits.jobs));
    if (limits.max_load) assignments.push_back(fmt::format("max_load = {}", *limits.max_load));
    if (limits.max_lag) assignments.push_back(fmt::format("max_lag = {}", limits.max_lag->count()));
    order(fmt::to_string(fmt::join(assignments, ", ")));
}

void ControlRow::remove() {
    if (read()) write(*connection_.unlogged(), "DELETE FROM _remold_control");
}

}  // namespace remold::migration
