#include "migrate/src/control/connection.hpp"

#include <fmt/format.h>

namespace remold::migration {

Connection::Connection(const sql::Address& address, Monitor& monitor, LogEntry::Kind kind)
    : client_([&] {
          // The application's read timeout would cut off long statements such as an index build.
          auto patient = address;
          patient.read_timeout = {};
          return patient;
      }()),
      monitor_(monitor),
      kind_(kind) {
    client_.execute("SET wait_timeout = 2147483, " + dialect().migrationSettings());
    if (monitor.keepAlive().isStarted()) limitSilence();
}

void Connection::limitSilence() {
    client_.execute(fmt::format("SET wait_timeout = {0}, net_read_timeout = {0}, net_write_timeout = {0}",
                                longest_silence.count()));
    pinged_ = monitor_.keepAlive().add([this](bool is_stuck) { ping(is_stuck); });
}

void Connection::ping(bool is_stuck) {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock || client_.isLost() || (is_stuck && client_.hadTransaction())) return;
    try {
        client_.execute("DO 0");
    } catch (const Error&) {
        return;  // Its next statement reports that.
    }
}

void Connection::timed(const std::string& sql, const std::function<void()>& run) {
    const auto start = std::chrono::steady_clock::now();
    {
        const std::scoped_lock lock(mutex_);
        run();
    }
    monitor_.log(kind_, sql,
                 std::chrono::duration_cast<std::chrono::microseconds>(std::chrono::steady_clock::now() - start));
}

sql::Outcome Connection::execute(const std::string& sql) {
    sql::Outcome outcome;
    timed(sql, [&] { outcome = client_.execute(sql); });
    return outcome;
}

std::vector<sql::TextRow> Connection::rows(const std::string& sql) {
    std::vector<sql::TextRow> rows;
    timed(sql, [&] { rows = client_.rows(sql); });
    return rows;
}

std::optional<std::string> Connection::value(const std::string& sql) {
    auto result = rows(sql);
    return result.empty() ? std::nullopt : std::move(result[0][0]);
}

void Connection::eachRow(const std::string& sql, const std::function<void(const sql::TextRow&)>& visit) {
    timed(sql, [&] { client_.eachRow(sql, visit); });
}

void Connection::eachRow(const std::string& sql, std::span<const formula::Type> types,
                         const std::function<void(std::vector<Value>&)>& visit) {
    timed(sql, [&] { client_.eachRow(sql, {}, types, visit); });
}

}  // namespace remold::migration
