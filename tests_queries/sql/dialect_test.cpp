#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <thread>

#include "tests_support/check_contains.hpp"
#include "tests_support/error_message.hpp"
#include "tests_support/test_database.hpp"

namespace remold::testing {
namespace {

using sql::Dialect;
using Vendor = Dialect::Vendor;

/// Passes one connection on to a server, but greets the client with a version of its own, as ProxySQL does.
class GreetingProxy {
public:
    GreetingProxy(const std::string& server_socket, const std::string& version) {
        const auto own = addressOf(socket());
        BOOST_REQUIRE(bind(listener_, reinterpret_cast<const sockaddr*>(&own), sizeof own) == 0);
        BOOST_REQUIRE(listen(listener_, 1) == 0);
        relay_ = std::jthread([this, target = addressOf(server_socket), version] { relay(target, version); });
    }
    GreetingProxy(const GreetingProxy&) = delete;
    GreetingProxy& operator=(const GreetingProxy&) = delete;
    ~GreetingProxy() {
        shutdown(listener_, SHUT_RDWR);
        relay_.join();
        close(listener_);
    }

    std::string socket() const { return folder_.path() / "proxy"; }

private:
    static sockaddr_un addressOf(const std::string& path) {
        sockaddr_un address{.sun_family = AF_UNIX};
        path.copy(address.sun_path, sizeof address.sun_path - 1);
        return address;
    }

    static void pump(int from, int to) {
        std::array<char, 4096> bytes{};
        for (ssize_t count = 0; (count = read(from, bytes.data(), bytes.size())) > 0;)
            send(to, bytes.data(), static_cast<std::size_t>(count), MSG_NOSIGNAL);
        shutdown(to, SHUT_WR);
    }

    void relay(const sockaddr_un& target, const std::string& version) const {
        const int client = accept(listener_, nullptr, nullptr);
        const int server = ::socket(AF_UNIX, SOCK_STREAM, 0);
        if (client >= 0 && connect(server, reinterpret_cast<const sockaddr*>(&target), sizeof target) == 0) {
            // Four bytes of header, the protocol's number, the version up to a NUL, and the rest.
            std::string greeting(255, '\0');
            greeting.resize(static_cast<std::size_t>(read(server, greeting.data(), greeting.size())));
            greeting.replace(5, greeting.find('\0', 5) - 5, version);
            greeting[0] = static_cast<char>(greeting.size() - 4);
            send(client, greeting.data(), greeting.size(), MSG_NOSIGNAL);
            const std::jthread answers(pump, server, client);
            pump(client, server);
        }
        close(client);
        close(server);
    }

    TemporaryFolder folder_;
    int listener_ = ::socket(AF_UNIX, SOCK_STREAM, 0);
    std::jthread relay_;
};

BOOST_AUTO_TEST_SUITE(dialects)

BOOST_AUTO_TEST_CASE(a_release_is_read_from_its_version) {
    BOOST_TEST(Dialect::of(Vendor::MySql, "8.0.29").name() == "MySQL 8.0.29");
    BOOST_TEST(Dialect::of(Vendor::MySql, "8.4.6-6-log").name() == "MySQL 8.4.6");
    BOOST_TEST(Dialect::of(Vendor::MariaDb, "11.8.3-MariaDB-0+deb13u1").name() == "MariaDB 11.8.3");
    // Started with --version=8.0.33, to pass for MySQL.
    BOOST_TEST(Dialect::of(Vendor::MariaDb, "8.0.33").name() == "MariaDB 10.6.9");
}

BOOST_AUTO_TEST_CASE(an_older_release_is_refused) {
    BOOST_TEST(errorOf([] { Dialect::of(Vendor::MySql, "8.0.28"); }) ==
               "the server is MySQL 8.0.28, and Remold needs MySQL 8.0.29 or later; upgrade the server first");
    CHECK_CONTAINS(errorOf([] { Dialect::of(Vendor::MySql, "5.7.44-log"); }), "is MySQL 5.7.44");
    CHECK_CONTAINS(errorOf([] { Dialect::of(Vendor::MariaDb, "10.5.23-MariaDB"); }), "needs MariaDB 10.6.9 or later");
}

BOOST_AUTO_TEST_CASE(a_feature_starts_with_the_release_that_brought_it) {
    BOOST_TEST(!Dialect(Vendor::MySql, 8'00'29).generatesKeys());
    BOOST_TEST(Dialect(Vendor::MySql, 8'00'30).generatesKeys());
    BOOST_TEST(!Dialect(Vendor::MariaDb, 11'08'00).generatesKeys());
    BOOST_TEST(Dialect(Vendor::MySql, 9'05'00).hasClassicHashes());
    BOOST_TEST(!Dialect(Vendor::MySql, 9'06'00).hasClassicHashes());
}

BOOST_AUTO_TEST_CASE(the_greeting_of_a_proxy_is_not_believed,
                     *needs("socket", [](const Dialect&) { return !testServer().socket.empty(); })) {
    const TestDatabase db;
    const GreetingProxy proxy(db.address().socket, onMySql() ? "5.7.30" : "8.0.11");
    auto address = db.address();
    address.socket = proxy.socket();
    BOOST_TEST(sql::Connection(address).dialect().name() == testDialect().name());
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
