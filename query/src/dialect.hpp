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

private:
    bool mariadb_;
};

}  // namespace remold::sql
