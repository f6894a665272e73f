#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include "tests_migrations/fixtures/adoption_fixture.hpp"
#include "tests_support/check_contains.hpp"
#include "tests_support/error_message.hpp"

// The application's own triggers fire once for each of its writes, and never for Remold's.
namespace remold::testing {
namespace {

struct TriggersFixture : AdoptionFixture {
    TriggersFixture() {
        sql("CREATE TABLE t (id INT PRIMARY KEY, price VARCHAR(9), note VARCHAR(99) NOT NULL DEFAULT '')");
        sql("INSERT INTO t (id, price) VALUES (1, '5')");
        adopt();
        sql("CREATE TABLE history (id INT AUTO_INCREMENT PRIMARY KEY, t_id INT, line VARCHAR(20), FOREIGN KEY (t_id) "
            "REFERENCES t (id))");
        sqlInMode(
            "ANSI_QUOTES,PIPES_AS_CONCAT",
            R"(CREATE TRIGGER "for each row" BEFORE INSERT ON t FOR EACH ROW SET NEW."note" = NEW.note || 'it''s')");
        sql("CREATE TRIGGER second AFTER INSERT ON t FOR EACH ROW BEGIN -- a comment\n"
            "INSERT INTO history (t_id, line) VALUES (NEW.id, 'second'); END");
        sql("CREATE TRIGGER first AFTER INSERT ON t FOR EACH ROW PRECEDES second INSERT INTO history (t_id, line) "
            "VALUES (NEW.id, 'first')");
    }

    std::string triggers() {
        return text(
            "SELECT TRIGGER_NAME, EVENT_OBJECT_TABLE, ACTION_ORDER, ACTION_STATEMENT, SQL_MODE, DEFINER, "
            "COLLATION_CONNECTION "
            "FROM information_schema.TRIGGERS WHERE TRIGGER_SCHEMA = DATABASE() ORDER BY 1");
    }

    void insertAndCheck(int id) {
        const auto lines = std::stoi(text("SELECT COUNT(*) FROM history"));
        sql(fmt::format("INSERT INTO t (id, price) VALUES ({}, '7')", id));
        BOOST_TEST(text(fmt::format("SELECT note FROM t WHERE id = {}", id)) == "it's");
        BOOST_TEST(text(fmt::format("SELECT line FROM history ORDER BY id LIMIT {}, 9", lines)) == "first; second");
    }
};

BOOST_FIXTURE_TEST_SUITE(user_triggers, TriggersFixture)

BOOST_AUTO_TEST_CASE(they_fire_once_and_in_order_at_every_moment_and_end_as_they_were) {
    const auto before = triggers();
    int id = 1;
    atEachFreeMoment([&] { insertAndCheck(++id); });
    migrate(with("t", {"price: int?"}));
    removeHooks();
    BOOST_TEST(std::stoi(text("SELECT COUNT(*) FROM history")) == 2 * (id - 1));
    BOOST_TEST(triggers() == before);
    rollback();
    BOOST_TEST(triggers() == before);
    BOOST_TEST(leftovers() == "");
}

BOOST_AUTO_TEST_CASE(they_do_so_after_a_kill_in_the_swap) {
    forEachPoint(1, 20, [](int point) {
        TriggersFixture table;
        const auto before = table.triggers();
        const auto changed = table.with("t", {"price: int?"});
        const auto death = table.dieAt(
            point, [&] { table.migrate(changed); }, "LOCK TABLES _remold_state");
        if (!death) return false;
        BOOST_TEST_INFO_SCOPE(*death);
        table.insertAndCheck(2);
        table.migrate(changed);
        table.insertAndCheck(3);
        BOOST_TEST(table.triggers() == before);
        return true;
    });
}

BOOST_AUTO_TEST_CASE(a_query_that_is_killed_while_they_are_parsed_does_not_change_which_are_dropped) {
    std::string lengthy;
    for (int i = 0; i < 20'000; ++i) lengthy += "DO 1 + 2; ";
    sql("CREATE TRIGGER lengthy BEFORE INSERT ON t FOR EACH ROW IF FALSE THEN " + lengthy + "END IF");
    const auto before = triggers();
    const auto kill_a_query = [&] {
        sql("FLUSH TABLES t");
        db.connection().attempt("/*M! SET STATEMENT max_statement_time = 0.005 FOR */ DO (SELECT COUNT(*) FROM t)");
    };
    options.prepare = true;
    migrate(with("t", {"price: int?"}));
    options.prepare = false;
    atEachFreeMoment(kill_a_query);
    rollback();
    removeHooks();
    sql("FLUSH TABLES t");
    insertAndCheck(2);
    sql("UPDATE t SET price = 'free'");
    sql("DELETE FROM history");
    sql("DELETE FROM t WHERE id = 1");

    options.expand = true;
    const std::string renamed =
        "table t @plain { id: int  cost: string? @length(9) @rename(price)  note: string @length(99) @default('')  "
        "@key(id) }";
    migrate(renamed);
    options.expand = false;
    after("LOCK TABLES _remold_state", kill_a_query);
    migrate(renamed);
    sql("INSERT INTO t (id, cost) VALUES (3, 'dear')");
    sql("UPDATE t SET note = ''");
    BOOST_TEST(text("SELECT id, cost FROM t ORDER BY id") == "2, free; 3, dear");
    BOOST_TEST(triggers() == before);
}

BOOST_AUTO_TEST_CASE(one_that_names_a_column_which_goes_away_is_refused_by_the_plan) {
    CHECK_CONTAINS(errorOf([&] { plan("table t @plain { id: int  price: string? @length(9)  @key(id) }"); }),
                   "the trigger 'for each row' names the column 'note', which table 't' loses");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
