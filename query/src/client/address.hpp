#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace remold::sql {

/// From the least demanding to the most.
enum class SslMode : std::uint8_t { Disabled, Preferred, Required, VerifyCa, VerifyIdentity };

/// Where a database is and how to reach it. What is empty or zero takes the client library's default.
struct Address {
    std::string host;
    std::uint16_t port = 0;
    std::string socket;
    std::string user;
    std::optional<std::string> password;
    std::string database;

    SslMode ssl_mode = SslMode::Preferred;
    std::string ssl_ca;
    std::string ssl_cert;
    std::string ssl_key;
    bool cleartext_password = false;  ///< The server may ask for the password itself, as IAM and PAM logins do.

    std::chrono::seconds connect_timeout{10};
    std::chrono::seconds read_timeout{0};
    std::chrono::seconds write_timeout{0};

    /// Parses mysql://user:password@host:port/name?option=value, and takes what the URL leaves out from ~/.my.cnf.
    /// Throws Error, whose message never holds the password.
    static Address parse(std::string_view url);
    /// The same for a URL that has to name a database.
    static Address ofDatabase(std::string_view url);
    static Address parse(std::string_view url, const std::filesystem::path& option_file);

    /// "localhost" means the Unix socket, unless a port is named.
    bool usesSocket() const { return !socket.empty() || (port == 0 && (host.empty() || host == "localhost")); }

    /// The URL that parses back to this address. It holds the password, so show describe() instead.
    std::string url() const;
    /// For a person: the user, the server and the database.
    std::string describe() const;

    bool operator==(const Address&) const = default;
};

}  // namespace remold::sql
