#include <future>

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include "tests_migrations/fixtures/adoption_fixture.hpp"
#include "tests_support/check_contains.hpp"
#include "tests_support/error_message.hpp"

// Tables whose writes cannot be followed are copied under a lock.
namespace remold::testing {
namespace {

struct LockedFixture : AdoptionFixture {
    LockedFixture() {
        for (const auto* name : {"a", "b"}) {
            sql(fmt::format("CREATE TABLE {} (post INT, tag VARCHAR(9))", name));
            sql(fmt::format("INSERT INTO {} VALUES (1, 'x'), (1, 'x'), (2, ' 7')", name));
        }
        adopt();
        schema = with("a", {"tag: int?"});
        changed = with("b", {"tag: int?"});
    }

    std::string changed;
};

BOOST_FIXTURE_TEST_SUITE(locked_copies, LockedFixture)

BOOST_AUTO_TEST_CASE(require_online_refuses_one_with_exit_code_3) {
    const auto file = folder.write("log.schema", changed).string();
    for (const auto* command : {"plan", "migrate"}) {
        const auto result = remold({command, file, "--require-online"});
        BOOST_TEST(result.exit_code == 3);
        CHECK_CONTAINS(result.out, "error: writes would wait, because it has no primary key");
    }
    CHECK_CONTAINS(remold({"plan", file, "--require-online", "--json"}).out, R"("rule": "online")");
    BOOST_TEST(rows() + structure() == original);
}

BOOST_AUTO_TEST_CASE(writers_wait_and_lose_nothing) {
    std::atomic<bool> done = false;
    const auto write = [&](const std::string& table) {
        sql::Connection connection(db.address());
        int written = 0;
        while (!done) connection.execute(fmt::format("INSERT INTO {} VALUES (3, '{}')", table, ++written));
        return std::to_string(written);
    };
    auto into_a = std::async(std::launch::async, write, "a");
    auto into_b = std::async(std::launch::async, write, "b");
    const auto outcome = errorOf([&] {
        for (int i = 0; i < 3; ++i) migrate(changed), rollback();
    });
    done = true;
    BOOST_TEST(outcome == "(nothing was thrown)");
    const auto written = into_a.get() + ", " + into_b.get();
    BOOST_TEST(text("SELECT (SELECT COUNT(DISTINCT tag) FROM a WHERE post = 3), (SELECT COUNT(DISTINCT tag) FROM b "
                    "WHERE post = 3)") == written);
    BOOST_TEST(text("SELECT tag FROM b WHERE post < 3 ORDER BY post") == "x; x;  7");
}

BOOST_AUTO_TEST_CASE(a_killed_one_resumes_with_the_writes_since) {
    forEachPoint(2, 30, [](int point) {
        LockedFixture log;
        const auto death = log.dieAt(
            point, [&] { log.migrate(log.changed); }, "INSERT INTO _remold_runs");
        if (!death) return false;
        BOOST_TEST_INFO_SCOPE(*death);
        log.sql("INSERT INTO b VALUES (3, '3')");
        log.migrate(log.changed);
        BOOST_TEST(log.text("SELECT tag FROM b ORDER BY post") == "0; 0; 7; 3");
        log.rollback();
        BOOST_TEST(log.text("SELECT tag FROM b ORDER BY post") == "x; x;  7; 3");
        BOOST_TEST(log.leftovers() == "");
        return true;
    });
}

BOOST_AUTO_TEST_CASE(row_numbers_disturb_no_last_insert_id_and_last_through_further_runs) {
    migrate(changed);
    sql("DO LAST_INSERT_ID(100)");
    for (int i = 0; i < 2; ++i) sql("INSERT INTO a VALUES (LAST_INSERT_ID(), 300)");
    BOOST_TEST(text("SELECT post FROM a WHERE tag = 300") == "100; 100");
    schema = changed;
    migrate(with("a", {"tag: int? @tiny  id: int @auto_increment  @key(id)"}));
    BOOST_TEST(text("SELECT id, tag FROM a ORDER BY id") == "1, 0; 2, 0; 3, 7; 4, 127; 5, 127");
    rollback();
    rollback();
    BOOST_TEST(text("SELECT * FROM a ORDER BY post") == "1, x; 1, x; 2,  7; 100, 300; 100, 300");
}

BOOST_AUTO_TEST_CASE(an_older_snapshot_gets_an_error_and_not_an_empty_table) {
    sql::Connection reader(db.address());
    after("LOCK TABLES _remold_state", [&] { reader.execute("START TRANSACTION WITH CONSISTENT SNAPSHOT"); });
    migrate(changed);
    CHECK_CONTAINS(errorOf([&] { reader.rows("SELECT * FROM a"); }), "(error 1412)");
}

BOOST_AUTO_TEST_CASE(a_cascade_into_a_column_that_loses_its_foreign_key_is_not_missed) {
    sql("CREATE TABLE users (login VARCHAR(9) PRIMARY KEY)");
    sql("CREATE TABLE posts (id INT PRIMARY KEY, author VARCHAR(9), FOREIGN KEY (author) REFERENCES users (login) "
        "ON UPDATE CASCADE ON DELETE SET NULL)");
    sql("INSERT INTO users VALUES ('ann'), ('bob')");
    sql("INSERT INTO posts VALUES (1, 'ann'), (2, 'bob')");
    adopt();
    after("LOCK TABLES _remold_state", [&] {
        sql("UPDATE users SET login = 'anna' WHERE login = 'ann'");
        sql("DELETE FROM users WHERE login = 'bob'");
    });
    const auto report = migrate(with("posts", {"author: string? @length(100)"}));
    CHECK_CONTAINS(report.tables.at(0).notes.at(0),
                   "a cascade can change its rows in a way that its copy cannot follow");
    BOOST_TEST(text("SELECT author FROM posts ORDER BY id") == "anna; NULL");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
