#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include <remold/remold.hpp>

#include "tests_support/check_contains.hpp"
#include "tests_support/error_message.hpp"
#include "tests_support/test_database.hpp"

// Failovers and limits, on a server whose global settings the tests may change.
namespace remold::testing {
namespace {

const sql::Address& changingServer() {
    static const OwnServer server;
    return server.address();
}

struct HostedFixture {
    HostedFixture() {
        migrate(db.open(), Schema::parse("table t { name: string @explicit  at: datetime? @explicit  share: float?  "
                                         "single: sql('float')? @explicit  "
                                         "price: decimal(6, 2)?  sold: bool?  doc: json? }"));
        address.user = address.database;
        sql(fmt::format("CREATE USER {}@localhost", address.user));
        sql(fmt::format("GRANT SELECT, INSERT, UPDATE, DELETE ON {0}.* TO {0}@localhost", address.user));
    }
    HostedFixture(const HostedFixture&) = delete;
    HostedFixture& operator=(const HostedFixture&) = delete;
    ~HostedFixture() {
        db.connection().attempt("SET GLOBAL read_only = OFF, GLOBAL max_prepared_stmt_count = DEFAULT");
    }

    void sql(const std::string& statement) { db.connection().execute(statement); }
    static std::uint64_t sessionOf(const Database& database) {
        return database.sql("SELECT CONNECTION_ID() AS id").at(0)["id"].as<std::uint64_t>();
    }

    TestDatabase db{changingServer()};
    sql::Address address = db.address();
};

BOOST_FIXTURE_TEST_SUITE(hosted_servers, HostedFixture)

BOOST_AUTO_TEST_CASE(a_connection_that_has_become_read_only_is_dropped) {
    const auto database = Database::open(address.url());
    const Pool pool(address.url(), {.size = 1});
    const auto own = sessionOf(database);
    const auto pooled = sessionOf(pool.acquire());
    BOOST_TEST(sessionOf(pool.acquire()) == pooled);

    sql("SET GLOBAL read_only = ON");
    CHECK_CONTAINS(errorOf<ServerError>([&] { database.query("t").insert({{"name", "a"}}); }), "read-only");
    BOOST_TEST(sessionOf(database) != own);
    const auto next = sessionOf(pool.acquire());
    BOOST_TEST(next != pooled);
    BOOST_TEST(sessionOf(pool.acquire()) == next);

    sql("SET GLOBAL read_only = OFF");
    database.query("t").insert({{"name", "b"}});
    BOOST_TEST(db.text("SELECT name FROM t") == "b");
}

BOOST_AUTO_TEST_CASE(statements_run_where_the_server_prepares_no_more) {
    const auto story = [&] {
        const auto database = Database::open(address.url());
        database.query("t").insert({{"name", "it's ? \\ -- é"},
                                    {"at", Datetime{{2024, 2, 29}, 13, 5, 0, 120'000}},
                                    {"share", 0.1},
                                    {"single", 16777216.0},
                                    {"price", Decimal("-1.50")},
                                    {"sold", true},
                                    {"doc", Json{R"([1])"}}});
        return database.query("t")
            .select("name", "at", "share", "single", "price", "sold", "doc", "DATE(at)")
            .where("name LIKE ?", "it's ?%")
            .get();
    };
    const auto prepared = story();
    for (const int limit : {0, 1}) {
        sql("DELETE FROM t");
        sql(fmt::format("SET GLOBAL max_prepared_stmt_count = {}", limit));
        BOOST_TEST((story().at(0).values() == prepared.at(0).values()));
    }
}

BOOST_AUTO_TEST_CASE(no_kill_is_sent_for_a_session_of_another_server) {
    sql::Connection here(db.address());
    sql::Connection elsewhere(testServer());
    BOOST_TEST(db.connection().killQuery(here.identify()));
    BOOST_TEST(!db.connection().killQuery(elsewhere.identify()));
    BOOST_TEST(!db.connection().killQuery({here.id(), ""}));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
