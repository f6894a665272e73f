#pragma once

#include "migrate/src/control/monitor.hpp"
#include "query/src/client/connection.hpp"

namespace remold::migration {

/// One of a migration's connections. It logs each statement with its time.
class Connection {
public:
    Connection(const sql::Address& address, Monitor& monitor, LogEntry::Kind kind = LogEntry::Kind::Statement);

    const sql::Dialect& dialect() const { return client_.dialect(); }
    std::uint64_t id() const { return client_.id(); }

    /// From now on the server ends this session if the process falls silent; see keep_alive.hpp.
    void limitSilence();

    /// The client itself, for as long as this lives.
    class Unlogged {
    public:
        explicit Unlogged(Connection& connection) : lock_(connection.mutex_), client_(connection.client_) {}

        sql::Connection* operator->() const { return &client_; }
        sql::Connection& operator*() const { return client_; }

    private:
        std::scoped_lock<std::recursive_mutex> lock_;
        sql::Connection& client_;
    };

    Unlogged unlogged() { return Unlogged(*this); }

    sql::Outcome execute(const std::string& sql);
    std::vector<sql::TextRow> rows(const std::string& sql);
    /// The first column of the first row, if there is one.
    std::optional<std::string> value(const std::string& sql);
    void eachRow(const std::string& sql, const std::function<void(const sql::TextRow&)>& visit);
    void eachRow(const std::string& sql, std::span<const formula::Type> types,
                 const std::function<void(std::vector<Value>&)>& visit);

    /// While an Aside exists, statements are logged as bookkeeping (LogEntry::Kind::Journal), not as migration steps.
    class Aside {
    public:
        explicit Aside(Connection& connection)
            : connection_(connection), kind_(std::exchange(connection.kind_, LogEntry::Kind::Journal)) {}
        Aside(const Aside&) = delete;
        Aside& operator=(const Aside&) = delete;
        ~Aside() { connection_.kind_ = kind_; }

        Connection* operator->() const { return &connection_; }

    private:
        Connection& connection_;
        LogEntry::Kind kind_;
    };

    Aside aside() { return Aside(*this); }

private:
    void timed(const std::string& sql, const std::function<void()>& run);

    void ping(bool is_stuck);

    sql::Connection client_;
    Monitor& monitor_;
    LogEntry::Kind kind_;
    std::recursive_mutex mutex_;  ///< Keeps a ping from the middle of a statement.
    KeepAlive::Scope pinged_;
};

}  // namespace remold::migration
