#pragma once

#include "migrate/src/monitor.hpp"
#include "query/src/connection.hpp"

namespace remold::migration {

/// One of a migration's connections. It logs each statement with its time.
class Link {
public:
    Link(const sql::Address& address, Monitor& monitor, LogEntry::Kind kind = LogEntry::Kind::Statement);

    const sql::Dialect& dialect() const { return connection_.dialect(); }
    std::uint64_t id() const { return connection_.id(); }
    sql::Connection& connection() { return connection_; }

    sql::Outcome execute(const std::string& sql);
    std::vector<sql::TextRow> rows(const std::string& sql);
    /// The first column of the first row, if there is one.
    std::optional<std::string> value(const std::string& sql);
    void eachRow(const std::string& sql, const std::function<void(const sql::TextRow&)>& visit);
    void eachRow(const std::string& sql, std::span<const formula::Type> types,
                 const std::function<void(std::vector<Value>&)>& visit);

    /// While it lives, the link's statements are logged as Remold's own business.
    class Aside {
    public:
        explicit Aside(Link& link) : link_(link), kind_(std::exchange(link.kind_, LogEntry::Kind::Journal)) {}
        Aside(const Aside&) = delete;
        Aside& operator=(const Aside&) = delete;
        ~Aside() { link_.kind_ = kind_; }

        Link* operator->() const { return &link_; }

    private:
        Link& link_;
        LogEntry::Kind kind_;
    };

    Aside aside() { return Aside(*this); }

private:
    void timed(const std::string& sql, const std::function<void()>& run);

    sql::Connection connection_;
    Monitor& monitor_;
    LogEntry::Kind kind_;
};

}  // namespace remold::migration
