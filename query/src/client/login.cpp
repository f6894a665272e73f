#include "query/src/client/login.hpp"

#include <csignal>

#include <errmsg.h>
#include <fmt/format.h>
#include <mysqld_error.h>

#include <remold/query/server_error.hpp>

#include "formula/src/values/text.hpp"
#include "query/src/client/binary_protocol.hpp"
#include "query/src/client/error_codes.hpp"

namespace remold::sql {
namespace {

/// Connector/C's error for a plugin that is not on its list. The name in its message is garbage.
constexpr unsigned plugin_not_allowed = 5010;

MysqlPtr newMysql() {
    static const bool initialised = [] {
        // Writing to a broken TLS connection raises SIGPIPE, which must not end the program. The client library ignores
        // the signal even if the program has its own handler, so such a handler is put back.
        struct sigaction action {};
        sigaction(SIGPIPE, nullptr, &action);
        const bool done = mysql_library_init(0, nullptr, nullptr) == 0;
        if (action.sa_handler == SIG_DFL) action.sa_handler = SIG_IGN;
        sigaction(SIGPIPE, &action, nullptr);
        return done;
    }();
    MysqlPtr mysql(initialised ? mysql_init(nullptr) : nullptr);
    if (!mysql) throw Error("cannot initialise the MySQL client library");
    return mysql;
}

const char* orNull(const std::string& text) {
    return text.empty() ? nullptr : text.c_str();
}

void setNumber(MYSQL* mysql, mysql_option option, unsigned number) {
    mysql_options(mysql, option, &number);
}

void configureTls(MYSQL* mysql, const Address& address) {
    const auto mode =
        address.ssl_mode == SslMode::Preferred && address.usesSocket() ? SslMode::Disabled : address.ssl_mode;
#ifdef MARIADB_PACKAGE_VERSION_ID
    const Flag encrypt = mode != SslMode::Disabled;
    const Flag verify_identity = mode == SslMode::VerifyIdentity;
    mysql_options(mysql, MYSQL_OPT_SSL_ENFORCE, &encrypt);
    mysql_options(mysql, MYSQL_OPT_SSL_VERIFY_SERVER_CERT, &verify_identity);
#else
    setNumber(mysql, MYSQL_OPT_SSL_MODE, SSL_MODE_DISABLED + static_cast<unsigned>(mode));
    // Without TLS, caching_sha2_password encrypts the password with the server's public key. libmariadb always requests
    // that key; libmysqlclient has to be told to.
    const Flag ask_for_key = true;
    mysql_options(mysql, MYSQL_OPT_GET_SERVER_PUBLIC_KEY, &ask_for_key);
#endif
    if (mode == SslMode::Disabled) return;
    if (mode >= SslMode::VerifyCa) mysql_options(mysql, MYSQL_OPT_SSL_CA, orNull(address.ssl_ca));
    mysql_options(mysql, MYSQL_OPT_SSL_CERT, orNull(address.ssl_cert));
    mysql_options(mysql, MYSQL_OPT_SSL_KEY, orNull(address.ssl_key));
}

/// In any other mode, Connector/C logs in before anyone can tell whether the connection is encrypted.
bool sendsCleartext(const Address& address) {
    return address.cleartext_password && address.ssl_mode == SslMode::VerifyIdentity;
}

void configureCleartext(MYSQL* mysql, const Address& address) {
#ifdef MARIADB_PACKAGE_VERSION_ID
#if MARIADB_PACKAGE_VERSION_ID >= 30300
    // Connector/C loads whichever plugin the server names, unless it has a list.
    if (!sendsCleartext(address))
        mysql_options(mysql, MARIADB_OPT_RESTRICTED_AUTH,
                      "mysql_native_password,mysql_old_password,caching_sha2_password,sha256_password,client_ed25519,"
                      "parsec,dialog,auth_gssapi_client");
#endif
#else
    const Flag enable = sendsCleartext(address);
    mysql_options(mysql, MYSQL_ENABLE_CLEARTEXT_PLUGIN, &enable);
#endif
}

std::string_view connectAdvice(unsigned code, std::string_view reason) {
    if (code == plugin_not_allowed || reason.find("mysql_clear_password") != std::string_view::npos)
        return "; a server that asks for the password in clear text takes the options "
               "ssl-mode=verify-identity and enable-cleartext-plugin=1";
    if (error_code::isConnectionLimit(code)) return "; close others, or raise the limit. A migration takes three";
    switch (code) {
        case ER_ACCESS_DENIED_ERROR:
            return "; check the user and the password, in the URL or in ~/.my.cnf";
        case ER_BAD_DB_ERROR:
            return "; check its name, or create it with CREATE DATABASE";
        case CR_CONNECTION_ERROR:
        case CR_CONN_HOST_ERROR:
            return "; check that the server is running there";
        default:
            return "";
    }
}

}  // namespace

MysqlPtr logIn(const Address& address) {
    auto handle = newMysql();
    auto* mysql = handle.get();
    const auto set_timeout = [&](mysql_option option, std::chrono::seconds timeout) {
        if (timeout.count() > 0) setNumber(mysql, option, static_cast<unsigned>(timeout.count()));
    };
    set_timeout(MYSQL_OPT_CONNECT_TIMEOUT, address.connect_timeout);
    set_timeout(MYSQL_OPT_READ_TIMEOUT, address.read_timeout);
    set_timeout(MYSQL_OPT_WRITE_TIMEOUT, address.write_timeout);
    setNumber(mysql, MYSQL_OPT_LOCAL_INFILE, 0);
    setNumber(mysql, MYSQL_OPT_PROTOCOL, address.usesSocket() ? MYSQL_PROTOCOL_SOCKET : MYSQL_PROTOCOL_TCP);
    mysql_options(mysql, MYSQL_SET_CHARSET_NAME, "utf8mb4");
    configureTls(mysql, address);
    configureCleartext(mysql, address);

    const auto refuse = [&](std::string_view reason, unsigned code) {
        throw ServerError(
            fmt::format("cannot connect to {}: {}{}", address.describe(), reason, connectAdvice(code, reason)), code);
    };
    if (mysql_real_connect(mysql, address.usesSocket() ? "localhost" : orNull(address.host), orNull(address.user),
                           address.password ? address.password->c_str() : nullptr, orNull(address.database),
                           address.port, orNull(address.socket), CLIENT_FOUND_ROWS) == nullptr) {
        const auto code = mysql_errno(mysql);
        refuse(code == plugin_not_allowed ? "the server asks for a way of logging in that is not enabled"
                                          : formula::printable(mysql_error(mysql)),
               code);
    }
    // libmariadb falls back to plain text where the server offers no TLS.
    if (address.ssl_mode >= SslMode::Required && mysql_get_ssl_cipher(mysql) == nullptr) {
        refuse("the server offers no TLS, which ssl-mode demands", CR_SSL_CONNECTION_ERROR);
    }
    return handle;
}

}  // namespace remold::sql
