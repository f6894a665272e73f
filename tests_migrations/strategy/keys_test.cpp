#include <regex>
#include <thread>

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include "tests_migrations/fixtures/adoption_fixture.hpp"
#include "tests_support/check_contains.hpp"
#include "tests_support/error_message.hpp"

// Keys and foreign keys change while the application writes.
namespace remold::testing {
namespace {

struct KeysFixture : AdoptionFixture {
    KeysFixture() { options.require_online = true; }

    /// Makes the tables twice. In the statements, # stands for nothing here and for _twin in the pair that stays as it
    /// is.
    void twice(std::initializer_list<std::string> statements) {
        for (const auto& statement : statements) {
            const auto outcome = [&](const char* suffix) {
                const auto message = attempt(std::regex_replace(statement, std::regex("#"), suffix));
                return message.substr(message.rfind('('));
            };
            BOOST_TEST(outcome("") == outcome("_twin"), statement);
        }
    }

    void checkLikeTwins(std::initializer_list<std::string> tables) {
        for (const auto& table : tables)
            BOOST_TEST(text("SELECT * FROM " + table + " ORDER BY 1") ==
                       text("SELECT * FROM " + table + "_twin ORDER BY 1"));
    }
};

BOOST_FIXTURE_TEST_SUITE(keys, KeysFixture)

BOOST_AUTO_TEST_CASE(a_delete_cascades_within_the_copy_as_within_the_table) {
    const std::string rows = " VALUES (1, NULL), (2, 1), (3, 2), (4, 3), (5, NULL), (6, 5), (7, NULL), (8, 7), (9, 9)";
    twice({"CREATE TABLE tree# (id INT PRIMARY KEY, up INT, FOREIGN KEY (up) REFERENCES tree# (id) ON DELETE CASCADE)",
           "CREATE TABLE staff# (id INT PRIMARY KEY, up INT, at DATETIME DEFAULT '2001-01-01' ON UPDATE NOW(), "
           "FOREIGN KEY (up) REFERENCES staff# (id) ON DELETE SET NULL)",
           "INSERT INTO tree#" + rows, "INSERT INTO staff# (id, up)" + rows});
    adopt();
    schema = with("tree", {"id: int @long"});
    const auto wide = with("staff", {"id: int @long"});
    prepare(wide);
    for (const std::string table : {"tree#", "staff#"}) {
        const auto remove = "DELETE FROM " + table + " WHERE id = ";
        twice({remove + "2", remove + "9", remove + "5"});
    }
    migrate(wide);
    // MySQL 9.7 refuses a trigger the deletion of a row that refers to itself. Nothing else is left to repair.
    for (const auto& repair : statements("DELETE")) BOOST_TEST(repair.ends_with("`id` IN (9)"), repair);
    BOOST_TEST(text("SELECT id FROM tree ORDER BY id") == "1; 7; 8");
    checkLikeTwins({"tree", "staff"});
}

BOOST_AUTO_TEST_CASE(a_key_is_widened_with_every_reference_while_cascades_go_on) {
    twice(
        {"CREATE TABLE teams# (id INT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(9), up INT, "
         "FOREIGN KEY (up) REFERENCES teams# (id) ON DELETE CASCADE)",
         "CREATE TABLE players# (id INT PRIMARY KEY, team INT, FOREIGN KEY (team) REFERENCES teams# (id) ON DELETE "
         "CASCADE ON UPDATE CASCADE)",
         "CREATE TABLE goals# (id INT PRIMARY KEY, player INT, FOREIGN KEY (player) REFERENCES players# (id) ON DELETE "
         "SET NULL)",
         "CREATE TABLE debts# (id INT PRIMARY KEY, team INT, FOREIGN KEY (team) REFERENCES teams# (id))",
         "INSERT INTO teams# VALUES (1, 'a', NULL), (2, 'b', NULL), (3, 'c', 2), (4, 'd', NULL), (5, 'e', NULL), (6, "
         "'f', NULL), (90, 'g', NULL)",
         "DELETE FROM teams# WHERE id = 90", "INSERT INTO players# VALUES (1, 1), (2, 4), (3, 3), (4, 4), (5, 5)",
         "INSERT INTO goals# VALUES (1, 1), (3, 3), (5, 5)", "INSERT INTO debts# VALUES (1, 6)"});
    adopt();
    const auto layout = structure();
    const auto wide = with("teams", {"id: int @long @unsigned @auto_increment"});
    prepare(wide);
    twice({"REPLACE INTO teams# VALUES (1, 'new', NULL)", "DELETE FROM teams# WHERE id = 2",
           "UPDATE teams# SET id = 40 WHERE id = 4", "DELETE FROM teams# WHERE id = 6",
           "INSERT INTO players# VALUES (9, 77)"});
    CHECK_CONTAINS(attempt("INSERT INTO teams (id) VALUES (-1)"), "requires a value that fits the new type of id");
    migrate(wide);
    BOOST_TEST(statements("DELETE").empty(), "the triggers and cascades have left nothing to repair");
    BOOST_TEST(statements("RENAME TABLE").size() == 1U);
    twice({"INSERT INTO teams# (name) VALUES ('next')", "DELETE FROM teams# WHERE id = 5",
           "DELETE FROM teams# WHERE id = 6"});
    checkLikeTwins({"teams", "players", "goals", "debts"});
    rollback();
    twice({"INSERT INTO teams# (name) VALUES ('last')"});
    checkLikeTwins({"teams", "players", "goals", "debts"});
    BOOST_TEST(firstDifference(structure(), layout) == "");
}

BOOST_AUTO_TEST_CASE(a_foreign_key_from_outside_the_schema_or_the_database_follows_the_copy) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, n VARCHAR(9))");
    sql("INSERT INTO t VALUES (1, '1'), (2, '2')");
    adopt();
    MigrationFixture other;
    for (auto* owner : {static_cast<MigrationFixture*>(this), &other}) {
        owner->sql(
            fmt::format("CREATE TABLE child (t_id INT, FOREIGN KEY (t_id) REFERENCES `{}`.t (id) ON DELETE CASCADE)",
                        db.address().database));
        owner->sql("INSERT INTO child VALUES (1), (2)");
    }
    const auto theirs = other.structure();
    migrate(with("t", {"n: int?"}));
    sql("DELETE FROM t WHERE id = 1");
    BOOST_TEST(text("SELECT * FROM child") + other.text("SELECT * FROM child") == "22");
    BOOST_TEST(firstDifference(other.structure(), theirs) == "");
    CHECK_CONTAINS(errorOf([&] { plan(with("t", {"id: int @long"})); }), "is not in the schema, and its foreign key");
}

BOOST_AUTO_TEST_CASE(a_dropped_reference_cascades_until_the_swap_and_not_after) {
    sql("CREATE TABLE p (id INT PRIMARY KEY)");
    sql("CREATE TABLE t (id INT PRIMARY KEY, p INT, FOREIGN KEY (p) REFERENCES p (id) ON DELETE CASCADE)");
    sql("INSERT INTO p VALUES (1), (2)");
    sql("INSERT INTO t VALUES (1, 1), (2, 2)");
    adopt();
    after("LOCK TABLES _remold_state", [&] { sql("DELETE FROM p WHERE id = 1"); });
    BOOST_TEST(lossesOf(migrate("table p @plain { id: int  @key(id) }  table t @plain { id: int  @key(id) }")) ==
               "t.p dropped 1");
    BOOST_TEST(logged(LogEntry::Kind::Notice) == "");
    sql("DELETE FROM p");
    BOOST_TEST(text("SELECT * FROM t") == "2");
    BOOST_TEST(leftovers() == "");
}

BOOST_AUTO_TEST_CASE(a_new_cascade_deletes_nothing_before_the_swap) {
    migrate("table p {}  table t { p_id: int? @explicit @unsigned  n: string? @explicit }");
    sql("INSERT INTO p (id) VALUES (1)");
    sql("INSERT INTO t (p_id) VALUES (1)");
    const std::string linked = "table p {}  table t { p: ref(p)? @on_delete(cascade)  n: int? @explicit }";
    prepare(linked);
    CHECK_CONTAINS(attempt("DELETE FROM p"), "foreign key constraint fails");
    migrate(linked);
    sql("DELETE FROM p");
    BOOST_TEST(text("SELECT COUNT(*) FROM t") == "0");
}

BOOST_AUTO_TEST_CASE(another_column_becomes_the_key_and_the_old_ids_come_back) {
    sql("CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, name VARCHAR(9) NOT NULL, n VARCHAR(9))");
    sql("INSERT INTO t VALUES (5, 'one', 'x'), (9, 'two', '2')");
    adopt();
    const std::string natural = "table t @plain { name: string @length(9)  n: int?  @key(name) }";
    prepare(natural);
    sql("UPDATE t SET name = 'uno' WHERE id = 5");
    sql("UPDATE t SET id = 7 WHERE id = 9");
    CHECK_CONTAINS(attempt("INSERT INTO t (name) VALUES ('two')"), "Duplicate entry");
    migrate(natural);
    BOOST_TEST(text("SELECT * FROM t ORDER BY name") == "two, 2; uno, 0");
    sql("INSERT INTO t VALUES ('a', 1), ('b', 1)");
    rollback();
    BOOST_TEST(text("SELECT name, n, id FROM t WHERE id <= 7 ORDER BY id") == "uno, x, 5; two, 2, 7");
    BOOST_TEST(text("SELECT name FROM t WHERE id > 7 ORDER BY name") == "a; b");
    BOOST_TEST(leftovers() == "");
}

BOOST_AUTO_TEST_CASE(a_table_gains_an_id_while_its_writers_last_insert_id_stays) {
    sql("CREATE TABLE t (name VARCHAR(9) PRIMARY KEY)");
    sql("INSERT INTO t VALUES ('a'), ('b')");
    adopt();
    const std::string numbered =
        "table t @plain { id: int @auto_increment  name: string @length(9) @unique  @key(id) }";
    prepare(numbered);
    sql("DO LAST_INSERT_ID(77)");
    sql("INSERT INTO t VALUES ('c')");
    sql("UPDATE t SET name = 'z' WHERE name = 'a'");
    BOOST_TEST(text("SELECT LAST_INSERT_ID()") == "77");
    migrate(numbered);
    sql("INSERT INTO t (name) VALUES ('d')");
    BOOST_TEST(text("SELECT name FROM t ORDER BY id") == "z; b; c; d");
}

BOOST_AUTO_TEST_CASE(auto_increment_is_added_and_removed_and_a_zero_stays) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, n INT)");
    sql("INSERT INTO t VALUES (0, 0), (4, 4)");
    adopt();
    const auto report = migrate(with("t", {"id: int @auto_increment"}));
    BOOST_TEST(report.changes.at(0).summary == "Changing auto_increment: no -> yes");
    sql("INSERT INTO t (n) VALUES (5)");
    migrate(schema);
    CHECK_CONTAINS(attempt("INSERT INTO t (n) VALUES (6)"), "doesn't have a default value");
    BOOST_TEST(text("SELECT * FROM t") == "0, 0; 4, 4; 5, 5");
}

BOOST_AUTO_TEST_CASE(a_whole_database_gets_another_character_set) {
    for (const auto* old : {"utf8mb3", "latin1"}) {
        BOOST_TEST_INFO_SCOPE(old);
        KeysFixture site;
        site.twice(
            {fmt::format(
                 "CREATE TABLE users# (login VARCHAR(20) PRIMARY KEY, kind ENUM('é', 'b'), land CHAR(2)) CHARSET {}",
                 old),
             fmt::format("CREATE TABLE posts# (id INT PRIMARY KEY, author VARCHAR(20), FOREIGN KEY (author) "
                         "REFERENCES users# (login) ON UPDATE CASCADE ON DELETE SET NULL) CHARSET {}",
                         old),
             "INSERT INTO users# VALUES ('zoë', 'é', 'DE'), ('bob', 'b', NULL), ('cy', NULL, 'é')",
             "INSERT INTO posts# VALUES (1, 'zoë'), (2, 'bob'), (3, 'CY')"});
        site.adopt();
        const auto changed = std::regex_replace(site.schema, std::regex(R"((table [a-z]+ @plain @collate\()\w+)"),
                                                "$1utf8mb4_general_ci");
        site.prepare(changed);
        site.twice({"UPDATE users# SET login = 'éva' WHERE login = 'zoë'", "DELETE FROM users# WHERE login = 'bob'"});
        site.migrate(changed);
        BOOST_TEST(site.statements("DELETE").empty(), "the triggers and cascades have left nothing to repair");
        BOOST_TEST(site.text("SELECT DISTINCT CHARSET(author) FROM posts") == "utf8mb4");
        site.checkLikeTwins({"users", "posts"});
    }
}

BOOST_AUTO_TEST_CASE(children_that_refer_to_the_copy_already_fare_as_before) {
    sql("CREATE TABLE p (id VARCHAR(9) PRIMARY KEY, n INT)");
    sql("CREATE TABLE c (id INT PRIMARY KEY, p VARCHAR(9), FOREIGN KEY (p) REFERENCES p (id) ON DELETE CASCADE)");
    sql("INSERT INTO p VALUES ('a', 1), ('b', 2)");
    sql("INSERT INTO c VALUES (1, 'a'), (2, 'b')");
    adopt();
    const auto changed = with("p", {"n: int? @convert(n * 2)"});
    BOOST_REQUIRE(dieAt(
        1, [&] { migrate(changed); }, "ALTER TABLE `c` DROP FOREIGN KEY"));
    sql("REPLACE INTO p VALUES ('a', 5)");
    sql("INSERT IGNORE INTO p VALUES ('b', 6)");
    sql("DELETE FROM p WHERE id = 'b'");
    migrate(changed);
    BOOST_TEST(text("SELECT * FROM p") == "a, 10");
    BOOST_TEST(text("SELECT id FROM c") == (db.connection().dialect().replaceKeepsChildren() ? "1" : ""));
}

BOOST_AUTO_TEST_CASE(transactions_on_child_tables_cannot_leave_the_swap_half_done) {
    for (const std::string table : {"a", "b"}) {
        sql(fmt::format("CREATE TABLE {} (id INT PRIMARY KEY, n VARCHAR(9))", table));
        sql(fmt::format("CREATE TABLE of_{0} (id INT PRIMARY KEY, FOREIGN KEY (id) REFERENCES {0} (id))", table));
        sql(fmt::format("INSERT INTO {} VALUES (1, '07')", table));
    }
    adopt();
    schema = with("a", {"n: int?"});
    const auto changed = with("b", {"n: int?"});
    prepare(changed);

    // One writer gets in as the locks are given up, and the other while the RENAME waits for the first.
    sql::Connection first(db.address());
    sql::Connection second(db.address());
    const auto write = [](sql::Connection& connection, const std::string& table) {
        connection.execute("BEGIN");
        connection.execute(fmt::format("DELETE FROM {} WHERE id = 2", table));
    };
    std::jthread later;
    after("UNLOCK TABLES", [&] {
        write(first, "of_b");
        later = std::jthread([&] {
            std::this_thread::sleep_for(std::chrono::milliseconds(500));
            write(second, "of_a");
            std::this_thread::sleep_for(std::chrono::milliseconds(2000));
            for (auto* connection : {&first, &second}) connection->execute("COMMIT");
        });
    });
    migrate(changed);
    BOOST_TEST(text("SELECT a.n, b.n FROM a, b") == "7, 7");
    BOOST_TEST(leftovers() == "");
}

BOOST_AUTO_TEST_CASE(an_index_that_the_server_made_for_a_foreign_key_stays) {
    sql("CREATE TABLE p (id INT PRIMARY KEY, n VARCHAR(9))");
    sql("CREATE TABLE t (id INT PRIMARY KEY, p INT, n INT, FOREIGN KEY (p) REFERENCES p (id))");
    adopt();
    change(with("t", {"n: int?  @index(p, n)"}), "SELECT COUNT(*) FROM t", "0");
    change(with("p", {"n: int?"}), "SELECT COUNT(*) FROM t", "0");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
