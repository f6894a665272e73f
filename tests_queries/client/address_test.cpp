#include "query/src/client/address.hpp"

#include <boost/test/unit_test.hpp>

#include <remold/query/database.hpp>

#include "tests_support/error_message.hpp"
#include "tests_support/temporary_folder.hpp"

namespace remold::testing {
namespace {

using sql::Address;

Address parseUrl(std::string_view url, std::string_view option_file = "") {
    const TemporaryFolder home;
    const auto path = home.write(".my.cnf", option_file);
    std::filesystem::permissions(path, std::filesystem::perms::owner_all);
    return Address::parse(url, path);
}

std::string refusal(std::string_view url) {
    const auto message = errorOf([&] { return parseUrl(url); });
    return message.substr(0, message.find(". Write mysql://user:password@host:port/name"));
}

BOOST_AUTO_TEST_SUITE(addresses)

BOOST_AUTO_TEST_CASE(every_part_is_read_and_unescaped) {
    const auto address =
        parseUrl("mysql://a%20b:p%40ss%2F:w@db.example:3307/my%3Fshop?ssl-mode=VERIFY_IDENTITY&read-timeout=30");
    BOOST_TEST(address.user == "a b");
    BOOST_TEST(address.password.value() == "p@ss/:w");
    BOOST_TEST(address.host == "db.example");
    BOOST_TEST(address.port == 3307);
    BOOST_TEST(address.database == "my?shop");
    BOOST_TEST((address.ssl_mode == sql::SslMode::VerifyIdentity));
    BOOST_TEST(address.read_timeout.count() == 30);
    BOOST_TEST(address.describe() == "mysql://a%20b@db.example:3307/my%3Fshop");
    BOOST_TEST(parseUrl("mysql://[::1]:3307/shop").host == "::1");
    BOOST_TEST(parseUrl("mysql://app:p@ss@host/shop").password.value() == "p@ss");
}

BOOST_AUTO_TEST_CASE(an_address_prints_as_the_url_that_it_came_from) {
    for (const std::string url : {
             "mysql://localhost/shop",
             "mysql://root:@localhost/shop?socket=/tmp/a%20b%26c/s",
             "mysql://:p%25w@[::1]:3307/shop",
             "mysql://app@host/shop?ssl-mode=verify-ca&ssl-ca=/"
             "ca.pem&ssl-cert=c&ssl-key=k&connect-timeout=0&write-timeout=5",
         }) {
        BOOST_TEST(parseUrl(url).url() == url);
    }
}

BOOST_AUTO_TEST_CASE(localhost_is_the_socket_unless_a_port_is_named) {
    BOOST_TEST(parseUrl("mysql://localhost/shop").usesSocket());
    BOOST_TEST(!parseUrl("mysql://localhost:3307/shop").usesSocket());
    BOOST_TEST(!parseUrl("mysql://127.0.0.1/shop").usesSocket());
}

BOOST_AUTO_TEST_CASE(faults_are_named) {
    BOOST_TEST(refusal("postgres://host/shop") == "bad database URL: it does not start with mysql://");
    BOOST_TEST(refusal("mysql") == "bad database URL: it does not start with mysql://");
    BOOST_TEST(refusal("mysql://host:70000/shop") == "bad database URL: the port is not a number from 1 to 65535");
    BOOST_TEST(refusal("mysql://[::1/shop") == "bad database URL: an IPv6 host is written [::1] or [::1]:3306");
    BOOST_TEST(refusal("mysql://host/shop%2") == "bad database URL: a % is not followed by two hexadecimal digits");
    BOOST_TEST(refusal("mysql://host/shop%00") == "bad database URL: it holds a NUL character");
    BOOST_TEST(refusal("mysql://host/shop?socket") == "bad database URL: the option socket has no value");
    BOOST_TEST(refusal("mysql://host/shop?socket=a&socket=b") == "bad database URL: it gives socket twice");
    BOOST_TEST(refusal("mysql://host/shop?sslmode=required") ==
               "bad database URL: it has an option that is none of socket, ssl-mode, ssl-ca, ssl-cert, ssl-key, "
               "connect-timeout, read-timeout, write-timeout, enable-cleartext-plugin; did you mean 'ssl-mode'?");
    BOOST_TEST(refusal("mysql://host/shop?ssl-mode=on") ==
               "ssl-mode must be one of disabled, preferred, required, verify-ca, verify-identity");
    BOOST_TEST(refusal("mysql://host/shop?ssl-mode=verify-ca") ==
               "ssl-mode=verify-ca needs ssl-ca=FILE, the certificate of the authority to trust");
    BOOST_TEST(refusal("mysql://host/shop?read-timeout=1s") ==
               "read-timeout must be a whole number of seconds up to 2000000, or 0 for no limit");
}

BOOST_AUTO_TEST_CASE(no_error_shows_the_password) {
    for (const auto* url :
         {"mysql://app:hunter2/shop", "mysql://app:hunter2/x@host/shop", "mysql://app:1?hunter2@host/shop",
          "mysql://app:hunter2%@host/shop", "app:hunter2@host/shop", "mysql://host/shop?password=hunter2",
          "mysql://app:hunter2@host:x/shop"}) {
        BOOST_TEST(refusal(url).starts_with("bad database URL"), url);
        BOOST_TEST(refusal(url).find("hunter2") == std::string::npos, url);
    }
    const TemporaryFolder empty;
    const auto socket = "?socket=" + (empty.path() / "none").string();
    const auto message = errorOf<ServerError>([&] { Database::open("mysql://app:hunter2@localhost/shop" + socket); });
    BOOST_TEST(message.starts_with("cannot connect to mysql://app@localhost/shop" + socket + ": "), message);
    BOOST_TEST(message.ends_with("; check that the server is running there"), message);
    BOOST_TEST(message.find("hunter2") == std::string::npos);
}

BOOST_AUTO_TEST_CASE(the_option_file_fills_in_what_the_url_leaves_out) {
    const auto* file =
        "[mysqld]\nuser = mysql\n[client]\r\nuser = app # who\npassword = \"p#w\\\"\\s\"\n; port = 1\n"
        "host=db.example\nport=3307\nconnect_timeout=3\ndefault-character-set=latin1\n[mysql]\nuser=other";
    BOOST_TEST(parseUrl("mysql:///shop", file).url() ==
               "mysql://app:p%23w%22%20@db.example:3307/shop?connect-timeout=3");
    BOOST_TEST(parseUrl("mysql://me:@there:1/shop?connect-timeout=10", file).url() == "mysql://me:@there:1/shop");
}

BOOST_AUTO_TEST_CASE(the_option_file_never_redirects_a_url) {
    const auto* file = "[client]\nsocket=/run/s\nport=3306";
    BOOST_TEST(parseUrl("mysql://localhost/shop", file).url() == "mysql://localhost/shop?socket=/run/s");
    BOOST_TEST(parseUrl("mysql://localhost:3307/shop", file).url() == "mysql://localhost:3307/shop");
    BOOST_TEST(parseUrl("mysql://db.example/shop", file).url() == "mysql://db.example:3306/shop");
}

BOOST_AUTO_TEST_CASE(the_option_file_can_demand_tls_in_mariadbs_words) {
    BOOST_TEST((parseUrl("mysql://host/shop", "[client]\nssl").ssl_mode == sql::SslMode::Required));
    BOOST_TEST((parseUrl("mysql://host/shop", "[client]\nssl-ca=ca.pem").ssl_mode == sql::SslMode::VerifyCa));
    BOOST_TEST(
        (parseUrl("mysql://host/shop", "[client]\nssl-verify-server-cert").ssl_mode == sql::SslMode::VerifyIdentity));
}

BOOST_AUTO_TEST_CASE(the_option_file_is_read_in_every_spelling_of_the_servers_own_client) {
    const auto mode = [](const std::string& lines) {
        return parseUrl("mysql://host/shop", "[client]\n" + lines).ssl_mode;
    };
    BOOST_TEST((mode("loose-ssl-verify-server-cert") == sql::SslMode::VerifyIdentity));
    BOOST_TEST((mode("enable_ssl") == sql::SslMode::Required));
    BOOST_TEST((mode("ssl-verify-server-cert\ndisable-ssl-verify-server-cert") == sql::SslMode::Preferred));
    BOOST_TEST((mode("ssl\nskip-ssl") != sql::SslMode::Required));
    BOOST_TEST(parseUrl("mysql://host/shop", "[client] ; mine\nuser = app").user == "app");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
