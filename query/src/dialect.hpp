#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace remold::sql {

/// Everything that differs between MySQL and MariaDB. No other code asks which of them it talks to.
class Dialect {
public:
    enum class Server : std::uint8_t { MariaDb, MySql };

    explicit Dialect(Server server = Server::MariaDb) : mariadb_(server == Server::MariaDb) {}

    /// How a replacement text names a group of its regular expression.
    std::string regexGroup(int number) const { return (mariadb_ ? "\\" : "$") + std::to_string(number); }

    /// The error with which the server ends a session: MariaDB's for KILL, MySQL's for being idle too long.
    unsigned sessionEndedError() const { return mariadb_ ? 1927 : 4031; }
    /// The error for a row that fails a CHECK constraint.
    unsigned checkFailedError() const { return mariadb_ ? 4025 : 3819; }

private:
    bool mariadb_;
};

}  // namespace remold::sql
