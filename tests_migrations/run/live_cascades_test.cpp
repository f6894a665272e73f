// Writes to a parent while its children's table is copied. The server's cascades fire no triggers.

#include <boost/test/unit_test.hpp>

#include <fmt/format.h>

#include "tests_migrations/fixtures/shop_fixture.hpp"

namespace remold::testing {
namespace {

/// A cascade changes the key of `t`, which has 50 rows for each of 100 parents.
struct MovingRows : ShopFixture {
    MovingRows() {
        options.jobs = 1;
        options.require_online = true;
        migrate(schema("int", "string @length(3)", "string @length(9)"));
        sql("INSERT INTO p WITH RECURSIVE k (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM k WHERE n < 99) SELECT n FROM "
            "k");
        sql("INSERT INTO t SELECT a.id, b.id, a.id FROM p a, p b WHERE b.id < 50");
        sql("ANALYZE TABLE t");
    }

    static std::string schema(std::string_view id, std::string_view n, std::string_view v) {
        return fmt::format(
            "table p @plain {{ id: {}  @key(id) }}  table t @plain {{ p: ref(p) @on_update(cascade)  n: {}  v: {}  "
            "@key(p, n) }}",
            id, n, v);
    }
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(live_cascades, ShopFixture)

BOOST_AUTO_TEST_CASE(a_cascade_takes_no_stale_row_past_the_comparison) {
    for (const auto* spoil :
         {"UPDATE {} SET v = 7", "DELETE FROM {}", "INSERT INTO {} (p_id, n, v) SELECT p_id, 100, 7 FROM t"}) {
        for (const auto* key_type : {"string @length(3)", "int"}) {
            BOOST_TEST_INFO_SCOPE(spoil << ", with a key of " << key_type);
            MovingRows live;
            // As after a write that a trigger has missed.
            live.after(".convert', true", [&] {
                live.sql(fmt::format(fmt::runtime(spoil), live.text("SHOW TABLES LIKE '%remold_shadow%'")) +
                         " WHERE p_id = 90 AND n = '1'");
            });
            live.andAfter("SELECT (SELECT COALESCE(SUM(", [&] { live.sql("UPDATE p SET id = -1 WHERE id = 90"); });
            live.migrate(MovingRows::schema("int", key_type, "int"));
            BOOST_TEST(live.text("SELECT COUNT(*), SUM(v) FROM t WHERE p_id = -1") == "50, 4500");
        }
    }
}

BOOST_AUTO_TEST_CASE(a_cascade_finds_no_stale_row_in_its_way) {
    for (const auto* parent_key : {"int", "int @long"}) {
        BOOST_TEST_INFO_SCOPE("with a parent's key of " << parent_key);
        MovingRows live;
        // Each parent takes the id that the one before it has just given up.
        int moves = 0;
        live.atEachFreeMoment([&] {
            live.sql(fmt::format("UPDATE p SET id = {} WHERE id = {}", (moves + 100) % 101, moves % 101));
            ++moves;
        });
        live.migrate(MovingRows::schema(parent_key, "string @length(3)", "int"));
        // Parent v has moved down by one in each round that has reached it.
        BOOST_TEST(live.text(fmt::format("SELECT COUNT(*), SUM((p_id + ({} + 99 - v) DIV 100) % 101 = v) FROM t",
                                         moves)) == "5000, 5000");
    }
}

BOOST_AUTO_TEST_CASE(a_child_that_is_gone_holds_up_no_parent) {
    const std::string keys_of_retired =
        "SELECT 1 FROM information_schema.REFERENTIAL_CONSTRAINTS WHERE CONSTRAINT_SCHEMA = DATABASE() AND TABLE_NAME "
        "LIKE '%remold_retired%'";
    for (const auto* actions : {"", "@on_update(cascade)", "@on_delete(cascade)", "@on_delete(set_null)"}) {
        for (const auto* parent_key : {"int", "int @long"}) {
            BOOST_TEST_INFO_SCOPE(actions << ", with a parent's key of " << parent_key);
            const auto schema = [&](const char* id, const char* v) {
                return fmt::format(
                    "table p @plain {{ id: {}  @key(id) }}  table t @plain {{ id: int  p: ref(p)? {}  v: {}  @key(id) "
                    "}}",
                    id, actions, v);
            };
            ShopFixture live;
            live.options.require_online = true;
            live.migrate(schema("int", "string @length(9)"));
            live.sql(
                "INSERT INTO p WITH RECURSIVE k (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM k WHERE n < 999) SELECT n "
                "FROM k");
            live.sql("INSERT INTO t SELECT id, id, '1' FROM p");
            int gone = 0;
            live.atEachFreeMoment([&] {
                // There the old table keeps its foreign key for a moment, as docs/guarantees.md says.
                if (!testDialect().renamesUnderLock() && !live.text(keys_of_retired).empty()) return;
                live.sql(fmt::format("DELETE FROM t WHERE id IN ({}, {})", gone, gone + 1));
                live.sql(fmt::format("DELETE FROM p WHERE id = {}", gone++));
                live.sql(fmt::format("UPDATE p SET id = -id WHERE id = {}", gone++));
            });
            live.migrate(schema(parent_key, "int"));
            BOOST_TEST(live.text("SELECT MIN(p_id), SUM(v) FROM t") == fmt::format("{}, {}", gone, 1000 - gone));
        }
    }
}

BOOST_AUTO_TEST_CASE(a_parent_deleted_just_after_the_swap_takes_no_old_value_unless_the_plan_says_so) {
    const std::string family =
        "table p @plain { id: int  @key(id) }  table t @plain { id: int  p: ref(p) @on_delete(cascade)  @key(id)  v: ";
    migrate(family + "string @length(9) }");
    sql("INSERT INTO p VALUES (1), (2)");
    sql("INSERT INTO t VALUES (1, 1, 'black')");
    const auto planned = remold({"plan", folder.write("new.schema", family + "int }").string()}).out;
    const bool warns = planned.find("no old values are kept for a row that gets another parent") != std::string::npos;
    BOOST_TEST(warns == !testDialect().renamesUnderLock());
    atEachFreeMoment([&] {
        if (text("SELECT v FROM t") != "0") return;
        sql("UPDATE t SET p_id = 2");
        sql("DELETE FROM p WHERE id = 1");
    });
    migrate(family + "int }");
    removeHooks();
    rollback();
    BOOST_TEST(text("SELECT * FROM t") == (warns ? "1, 2, 0" : "1, 2, black"));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
