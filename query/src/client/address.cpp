#include "query/src/client/address.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cstdlib>
#include <vector>

#include <fmt/format.h>

#include <remold/formula/error.hpp>

#include "formula/src/values/text.hpp"
#include "query/src/client/option_file.hpp"

namespace remold::sql {
namespace {

constexpr auto none = std::string_view::npos;
constexpr std::array<std::string_view, 5> ssl_modes = {"disabled", "preferred", "required", "verify-ca",
                                                       "verify-identity"};
constexpr auto url_options =
    std::to_array<std::string_view>({"socket", "ssl-mode", "ssl-ca", "ssl-cert", "ssl-key", "connect-timeout",
                                     "read-timeout", "write-timeout", "enable-cleartext-plugin"});

// In a malformed URL any part may be a piece of the password, so no message repeats any of it.
[[noreturn]] void malformed(std::string_view reason) {
    throw Error(
        fmt::format("bad database URL: {}. Write mysql://user:password@host:port/name, with %40 for @, %2F for /, "
                    "%3F for ? and %25 for % inside a part",
                    reason));
}

/// Cuts `text` at the first `separator`, and returns what followed the separator.
std::optional<std::string_view> cutAfter(std::string_view& text, char separator) {
    const auto at = text.find(separator);
    if (at == none) return std::nullopt;
    const auto tail = text.substr(at + 1);
    text = text.substr(0, at);
    return tail;
}

std::optional<unsigned> parseNumber(std::string_view text, int base = 10) {
    unsigned number = 0;
    const auto* end = text.data() + text.size();
    const auto result = std::from_chars(text.data(), end, number, base);
    return result.ec == std::errc() && result.ptr == end ? std::optional(number) : std::nullopt;
}

std::string unescape(std::string_view text) {
    std::string plain;
    for (std::size_t i = 0; i < text.size(); ++i) {
        if (text[i] != '%') {
            plain += text[i];
            continue;
        }
        const auto byte = i + 2 < text.size() ? parseNumber(text.substr(i + 1, 2), 16) : std::nullopt;
        if (!byte) malformed("a % is not followed by two hexadecimal digits");
        plain += static_cast<char>(*byte);
        i += 2;
    }
    if (plain.find('\0') != none) malformed("it holds a NUL character");
    return plain;
}

std::string escape(std::string_view text, std::string_view also_plain = "") {
    std::string escaped;
    for (const char c : text) {
        const auto byte = static_cast<unsigned char>(c);
        const bool plain = (byte < 0x80 && std::isalnum(byte) != 0) || std::string_view("-._~").find(c) != none;
        escaped += plain || also_plain.find(c) != none ? std::string(1, c) : fmt::format("%{:02X}", byte);
    }
    return escaped;
}

void readServer(std::string_view server, Options& options) {
    std::optional<std::string_view> port;
    if (server.starts_with('[')) {
        auto rest = cutAfter(server, ']');
        if (rest) port = cutAfter(*rest, ':');
        if (!rest || !rest->empty()) malformed("an IPv6 host is written [::1] or [::1]:3306");
        server.remove_prefix(1);
    } else {
        port = cutAfter(server, ':');
    }
    if (!server.empty()) options["host"] = unescape(server);
    if (port) options["port"] = *port;
}

void readQuery(std::string_view query, Options& options) {
    for (std::optional rest = query; rest;) {
        auto item = *rest;
        rest = cutAfter(item, '&');
        if (item.empty()) continue;
        const auto value = cutAfter(item, '=');
        auto name = formula::lowercase(item);
        std::ranges::replace(name, '_', '-');
        if (std::ranges::count(url_options, name) == 0) {
            const std::vector<std::string> known(url_options.begin(), url_options.end());
            throw Error(fmt::format("bad database URL: it has an option that is none of {}{}", fmt::join(known, ", "),
                                    formula::suggestion(name, known)));
        }
        if (!value || value->empty()) malformed(fmt::format("the option {} has no value", name));
        if (!options.emplace(name, unescape(*value)).second) malformed(fmt::format("it gives {} twice", name));
    }
}

/// Parsed by hand, because URL libraries keep to RFC 3986 and refuse a password with an unescaped @, # or space.
Options readUrl(std::string_view url) {
    const auto scheme = formula::lowercase(url.substr(0, url.find("://")));
    if ((scheme != "mysql" && scheme != "mariadb") || scheme.size() == url.size()) {
        malformed("it does not start with mysql://");
    }
    url.remove_prefix(scheme.size() + 3);
    // With an unescaped / or ? in a password, its first part would be taken for the host and appear in messages.
    const auto at = url.rfind('@');
    if (at != none && at > url.find_first_of("/?")) malformed("it has an @ after a / or a ?");

    Options options;
    if (const auto query = cutAfter(url, '?')) readQuery(*query, options);
    if (const auto name = cutAfter(url, '/'); name && !name->empty()) options["database"] = unescape(*name);
    if (at != none) {
        auto user = url.substr(0, at);
        if (const auto password = cutAfter(user, ':')) options["password"] = unescape(*password);
        if (!user.empty()) options["user"] = unescape(user);
        url.remove_prefix(at + 1);
    }
    readServer(url, options);
    return options;
}

/// Adds the file's options, except where they would send the connection to another server than the URL names.
void fillIn(Options& options, Options file) {
    if (options.contains("socket")) {
        file.erase("host");
        file.erase("port");
    } else {
        const auto& host_from = options.contains("host") ? options : file;
        const bool remote = host_from.contains("host") && host_from.at("host") != "localhost";
        // As for the mysql command, a port in the file alone does not turn localhost into TCP.
        file.erase(remote || options.contains("port") ? "socket" : "port");
    }
    options.merge(file);
}

SslMode readSslMode(const Options& options) {
    const auto is_on = [&](std::string_view name) {
        const auto found = options.find(name);
        return found != options.end() && isSwitchedOn(found->second);
    };
    const auto given = options.find("ssl-mode");
    if (given == options.end()) {
        // MariaDB's option files have no ssl-mode; they use these options instead.
        if (is_on("ssl-verify-server-cert")) return SslMode::VerifyIdentity;
        if (options.contains("ssl-ca")) return SslMode::VerifyCa;
        return is_on("ssl") ? SslMode::Required : SslMode::Preferred;
    }
    auto name = formula::lowercase(given->second);
    std::ranges::replace(name, '_', '-');
    const auto* found = std::ranges::find(ssl_modes, name);
    if (found == ssl_modes.end()) throw Error(fmt::format("ssl-mode must be one of {}", fmt::join(ssl_modes, ", ")));
    return static_cast<SslMode>(found - ssl_modes.begin());
}

Address toAddress(Options options) {
    Address address;
    address.ssl_mode = readSslMode(options);
    if (options.contains("password")) address.password = options["password"];
    if (options.contains("port")) {
        const auto port = parseNumber(options["port"]).value_or(0);
        if (port == 0 || port > 0xFFFF) malformed("the port is not a number from 1 to 65535");
        address.port = static_cast<std::uint16_t>(port);
    }
    const auto read_seconds = [&](const std::string& name, std::chrono::seconds& timeout) {
        if (!options.contains(name)) return;
        const auto seconds = parseNumber(options[name]);
        constexpr unsigned most = 2'000'000;  // The client library counts milliseconds in an int.
        if (!seconds || *seconds > most) {
            throw Error(fmt::format("{} must be a whole number of seconds up to {}, or 0 for no limit", name, most));
        }
        timeout = std::chrono::seconds(*seconds);
    };
    read_seconds("connect-timeout", address.connect_timeout);
    read_seconds("read-timeout", address.read_timeout);
    read_seconds("write-timeout", address.write_timeout);
    address.host = options.contains("host") ? options["host"] : "localhost";
    address.socket = options["socket"];
    address.user = options["user"];
    address.database = options["database"];
    address.ssl_ca = options["ssl-ca"];
    address.ssl_cert = options["ssl-cert"];
    address.ssl_key = options["ssl-key"];
    address.cleartext_password =
        options.contains("enable-cleartext-plugin") && isSwitchedOn(options["enable-cleartext-plugin"]);
    if (address.ssl_mode == SslMode::VerifyCa && address.ssl_ca.empty()) {
        throw Error("ssl-mode=verify-ca needs ssl-ca=FILE, the certificate of the authority to trust");
    }
    return address;
}

}  // namespace

Address Address::ofDatabase(std::string_view url) {
    auto address = parse(url);
    if (!address.database.empty()) return address;
    throw Error(
        fmt::format("{} names no database; add one after the host: mysql://user@host/name", address.describe()));
}

Address Address::parse(std::string_view url) {
    const char* home = std::getenv("HOME");
    return parse(url, home != nullptr ? std::filesystem::path(home) / ".my.cnf" : std::filesystem::path());
}

Address Address::parse(std::string_view url, const std::filesystem::path& option_file) {
    auto options = readUrl(url);
    fillIn(options, readClientOptions(option_file));
    return toAddress(std::move(options));
}

std::string Address::describe() const {
    auto text = "mysql://" + (user.empty() ? "" : escape(user) + "@");
    text += host.find(':') == none ? escape(host) : "[" + escape(host, ":") + "]";
    if (port != 0) text += fmt::format(":{}", port);
    text += "/" + escape(database);
    return socket.empty() ? text : text + "?socket=" + escape(socket, "/");
}

std::string Address::url() const {
    auto text = describe();
    if (password)
        text.insert(text.find("//") + 2 + escape(user).size(), ":" + escape(*password) + (user.empty() ? "@" : ""));
    const auto add = [&](std::string_view name, std::string_view value) {
        if (!value.empty())
            text += fmt::format("{}{}={}", text.find('?') == none ? '?' : '&', name, escape(value, "/"));
    };
    const Address defaults;
    if (ssl_mode != defaults.ssl_mode || !ssl_ca.empty())
        add("ssl-mode", ssl_modes.at(static_cast<std::size_t>(ssl_mode)));
    add("ssl-ca", ssl_ca);
    add("ssl-cert", ssl_cert);
    add("ssl-key", ssl_key);
    add("enable-cleartext-plugin", cleartext_password ? "1" : "");
    if (connect_timeout != defaults.connect_timeout) add("connect-timeout", fmt::to_string(connect_timeout.count()));
    if (read_timeout != defaults.read_timeout) add("read-timeout", fmt::to_string(read_timeout.count()));
    if (write_timeout != defaults.write_timeout) add("write-timeout", fmt::to_string(write_timeout.count()));
    return text;
}

}  // namespace remold::sql
