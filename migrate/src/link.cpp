#include "migrate/src/link.hpp"

namespace remold::migration {

Link::Link(const sql::Address& address, Monitor& monitor, LogEntry::Kind kind)
    : connection_([&] {
          // An application's limit for one query is no limit for building an index.
          auto patient = address;
          patient.read_timeout = {};
          return patient;
      }()),
      monitor_(monitor),
      kind_(kind) {
    connection_.execute("SET " + dialect().migrationSettings());
}

void Link::timed(const std::string& sql, const std::function<void()>& run) {
    const auto start = std::chrono::steady_clock::now();
    run();
    monitor_.log(kind_, sql,
                 std::chrono::duration_cast<std::chrono::microseconds>(std::chrono::steady_clock::now() - start));
}

sql::Outcome Link::execute(const std::string& sql) {
    sql::Outcome outcome;
    timed(sql, [&] { outcome = connection_.execute(sql); });
    return outcome;
}

std::vector<sql::TextRow> Link::rows(const std::string& sql) {
    std::vector<sql::TextRow> rows;
    timed(sql, [&] { rows = connection_.rows(sql); });
    return rows;
}

std::optional<std::string> Link::value(const std::string& sql) {
    auto result = rows(sql);
    return result.empty() ? std::nullopt : std::move(result[0][0]);
}

void Link::eachRow(const std::string& sql, const std::function<void(const sql::TextRow&)>& visit) {
    timed(sql, [&] { connection_.eachRow(sql, visit); });
}

void Link::eachRow(const std::string& sql, std::span<const formula::Type> types,
                   const std::function<void(std::vector<Value>&)>& visit) {
    timed(sql, [&] { connection_.eachRow(sql, {}, types, visit); });
}

}  // namespace remold::migration
