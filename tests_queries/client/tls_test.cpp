#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include "query/src/client/connection.hpp"
#include "query/src/local/local_server.hpp"
#include "tests_support/child_process.hpp"
#include "tests_support/test_server.hpp"

namespace remold::testing {
namespace {

int freeLoopbackPort() {
    sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    const int probe = socket(AF_INET, SOCK_STREAM, 0);
    BOOST_REQUIRE(bind(probe, reinterpret_cast<sockaddr*>(&address), size) == 0);
    BOOST_REQUIRE(getsockname(probe, reinterpret_cast<sockaddr*>(&address), &size) == 0);
    close(probe);
    return ntohs(address.sin_port);
}

struct LoopbackServer {
    std::string file(const std::string& name) const { return folder.path() / name; }

    /// Makes `name`.pem and `name`.key, signed by `authority` or by itself.
    void certify(const std::string& name, const std::string& authority = "") const {
        std::vector<std::string> command = {
            "openssl", "req",   "-x509",       "-newkey", "ec",          "-pkeyopt", "ec_paramgen_curve:P-256",
            "-nodes",  "-subj", "/CN=" + name, "-keyout", name + ".key", "-out",     name + ".pem"};
        if (!authority.empty())
            command.insert(command.end(), {"-CA", authority + ".pem", "-CAkey", authority + ".key"});
        const auto result = run(command, {.folder = folder.path()});
        BOOST_REQUIRE_MESSAGE(result.exit_code == 0, result.err);
    }

    void start(std::vector<std::string> arguments) {
        arguments.insert(arguments.end(),
                         {"--skip-networking=0", "--bind-address=127.0.0.1", fmt::format("--port={}", port)});
        server.emplace(file("server"), arguments);
    }

    /// "encrypted", "plain", or the code of the refusal.
    std::string connect(const std::string& options, const std::string& who = "root@localhost") const {
        try {
            sql::Connection connection(sql::Address::parse(fmt::format("mysql://{}:{}/?{}", who, port, options), {}));
            return connection.rows("SHOW SESSION STATUS LIKE 'Ssl_cipher'").at(0).at(1) == "" ? "plain" : "encrypted";
        } catch (const ServerError& error) {
            return std::to_string(error.code());
        }
    }

    TemporaryFolder folder;
    int port = freeLoopbackPort();
    std::optional<sql::LocalServer> server;
};

BOOST_FIXTURE_TEST_SUITE(tls, LoopbackServer)

BOOST_AUTO_TEST_CASE(a_plain_server_is_refused_where_tls_is_demanded) {
    certify("authority");
    start({onMySql() ? "--tls-version=" : "--skip-ssl"});
    BOOST_TEST(connect("") == "plain");
    BOOST_TEST(connect("ssl-mode=required") == "2026");
    BOOST_TEST(connect("ssl-mode=verify-ca&ssl-ca=" + file("authority.pem")) == "2026");
    BOOST_TEST(connect("ssl-mode=verify-identity&ssl-ca=" + file("authority.pem")) == "2026");
}

BOOST_AUTO_TEST_CASE(certificates_are_verified_as_far_as_the_mode_says) {
    certify("authority");
    certify("stranger");
    certify("localhost", "authority");
    certify("client", "authority");
    start({"--ssl-ca=" + file("authority.pem"), "--ssl-cert=" + file("localhost.pem"),
           "--ssl-key=" + file("localhost.key")});
    const auto trusted = "&ssl-ca=" + file("authority.pem");
    const auto untrusted = "&ssl-ca=" + file("stranger.pem");

    BOOST_TEST(connect("ssl-mode=disabled") == "plain");
    BOOST_TEST(connect("") == "encrypted");
    BOOST_TEST(connect("ssl-mode=required") == "encrypted");
    BOOST_TEST(connect("ssl-mode=verify-ca" + trusted, "root@127.0.0.1") == "encrypted");
    BOOST_TEST(connect("ssl-mode=verify-ca" + untrusted) == "2026");
    BOOST_TEST(connect(untrusted) == "2026");
    BOOST_TEST(connect("ssl-mode=verify-identity" + trusted) == "encrypted");
    // Connector/C 3.4 checks no name for the host 127.0.0.1, so this spells it otherwise.
    BOOST_TEST(connect("ssl-mode=verify-identity" + trusted, "root@127.1") == "2026");
    BOOST_TEST(connect("ssl-mode=verify-identity" + untrusted) == "2026");
    BOOST_TEST(connect("ssl-mode=verify-identity") == "2026");

    sql::Connection(server->address()).execute("CREATE USER app@localhost IDENTIFIED BY 'p@ss' REQUIRE X509");
    const auto identity = fmt::format("ssl-cert={}&ssl-key={}", file("client.pem"), file("client.key"));
    BOOST_TEST(connect(identity, "app:p%40ss@localhost") == "encrypted");
    BOOST_TEST(connect("", "app:p%40ss@localhost") == "1045");
}

BOOST_AUTO_TEST_CASE(a_first_login_with_caching_sha2_password_works_on_every_transport,
                     *needs("caching_sha2_password", [](const sql::Dialect&) { return onMySql(); })) {
    start({});
    sql::Connection root(server->address());
    root.execute("CREATE USER app@localhost IDENTIFIED WITH caching_sha2_password BY 'secret'");
    const auto socket = "socket=" + server->address().socket;
    for (const auto& [options, outcome] :
         {std::pair<std::string, std::string>("ssl-mode=disabled", "plain"), {"ssl-mode=required", "encrypted"}}) {
        // Once a login is cached, the server no longer asks for the password itself.
        root.execute("FLUSH PRIVILEGES");
        BOOST_TEST(connect(options, "app:secret@127.0.0.1") == outcome);
        BOOST_TEST(connect(options, "app:wrong@127.0.0.1") == "1045");
    }
    root.execute("FLUSH PRIVILEGES");
    sql::Connection local(sql::Address::parse("mysql://app:secret@localhost/?" + socket, {}));
    BOOST_TEST(local.rows("SELECT CURRENT_USER()").at(0).at(0).value_or("") == "app@localhost");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
