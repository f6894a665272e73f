#include <boost/test/unit_test.hpp>

#include "tests_migrations/fixtures/across_fixture.hpp"
#include "tests_support/error_message.hpp"

namespace remold::testing {
namespace {

struct SplitFixture : AcrossFixture {
    /// `rest` stays in `items`, and `part` goes to a table of its own.
    static std::string split(const std::string& rest, const std::string& part, const std::string& condition = "") {
        return table("items", rest) +
               fmt::format("table parts @plain @from(items{}) {{ item: ref(items) @convert(id)  {}  @key(item) }}",
                           condition, part);
    }

    /// A rollback and its redo change nothing.
    void goBackAndForth() {
        const auto before = rows();
        rollback();
        redo(database, options);
        BOOST_TEST(firstDifference(rows(), before) == "");
    }
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(splits, SplitFixture)

BOOST_AUTO_TEST_CASE(a_redo_has_the_writes_from_before_the_rollback_and_from_after_it) {
    start(table("items", "kind: int  note: string? @length(5)"),
          {"INSERT INTO items VALUES (1, 1, 'a'), (2, 1, 'b'), (3, 0, NULL), (4, 1, 'd'), (5, 1, 'e'), (6, 1, 'f')"});
    migrate(split("kind: int", "note: string? @length(50)  language: string? @length(2)", ", kind = 1"));
    sql("UPDATE parts SET note = 'much too long', language = 'en' WHERE item_id IN (1, 2)");
    sql("UPDATE items SET kind = 0 WHERE id = 4");
    sql("INSERT INTO parts VALUES (3, 'late', NULL)");
    sql("DELETE FROM parts WHERE item_id = 6");
    goBackAndForth();

    CHECK_CONTAINS(planRollback(database).text(), "'much too long' -> 'much '");
    CHECK_CONTAINS(rollback().text(), "'much too long' -> 'much '");
    sql("UPDATE items SET note = 'new' WHERE id IN (2, 4)");
    sql("DELETE FROM items WHERE id = 5");
    sql("INSERT INTO items VALUES (7, 1, 'added')");
    options.strict = true;
    BOOST_TEST(modesOf(redo(database, options)) == "items online; parts online");
    BOOST_TEST(text("SELECT * FROM parts") ==
               "1, much too long, en; 2, new, en; 3, late, NULL; 4, new, NULL; 7, added, NULL");
}

BOOST_AUTO_TEST_CASE(a_redo_tells_a_filled_in_value_from_a_new_one) {
    start(table("items", "n: int"), {"INSERT INTO items VALUES (1, 5)"});
    migrate(split("", "n: int"));
    sql("INSERT INTO items VALUES (2)");
    BOOST_TEST(lossesOf(rollback()) == "items.n filled 1");
    sql("INSERT INTO items VALUES (3, 0)");
    redo(database);
    BOOST_TEST(text("SELECT * FROM parts") == "1, 5; 3, 0");
}

BOOST_AUTO_TEST_CASE(a_redo_brings_back_no_part_that_was_deleted_or_whose_row_is) {
    start(table("items", "n: int?"), {"INSERT INTO items VALUES (1, 5), (2, 6)"});
    migrate(split("", "n: int?") +
            "table copies @plain @from(items) { item: ref(items) @convert(id)  twice: int? @long @convert(n * 2)  "
            "@key(item) }");
    sql("DELETE FROM parts");
    goBackAndForth();
    rollback();
    sql("DELETE FROM items WHERE id = 1");
    redo(database);
    BOOST_TEST(text("SELECT * FROM copies") == "2, 12");
}

BOOST_AUTO_TEST_CASE(a_redo_adds_new_values_to_a_lookup_table) {
    start(table("items", "color: string? @length(9)"),
          {"INSERT INTO items VALUES (1, 'red'), (2, 'blue'), (3, 'red')"});
    for (const std::string name : {"color", "hue"}) {
        BOOST_TEST_INFO_SCOPE(name);
        options.offline = name == "hue";
        migrate(table("colors @from(items, color IS NOT NULL) @distinct",
                      "name: string @length(9) @convert(color)  code: int?") +
                table("items", name + ": ref(colors)? @lookup(name = color)"));
        sql("UPDATE colors SET code = 7 WHERE name = 'red'");
        sql("INSERT INTO colors VALUES (10, 'unused', 1), (11, 'UNUSED', 2)");
        sql(fmt::format("UPDATE items SET {}_id = 11 WHERE id = 1", name));
        goBackAndForth();

        rollback();
        sql("UPDATE items SET color = IF(id = 1, 'pink', NULL) WHERE id < 3");
        sql("INSERT INTO items VALUES (4, 'unused')");
        BOOST_TEST(lossesOf(planRedo(database)) == "");
        BOOST_TEST(lossesOf(redo(database, options)) == "");
        BOOST_TEST(text("SELECT * FROM colors") ==
                   "1, red, 7; 2, blue, NULL; 10, unused, 1; 11, UNUSED, 2; 12, pink, NULL");
        BOOST_TEST(text("SELECT * FROM items ORDER BY id") == "1, 12; 2, NULL; 3, 1; 4, 10");
        rollback();
        sql("DELETE FROM items WHERE id = 4");
        sql("UPDATE items SET color = IF(id = 2, 'blue', 'red')");
    }
}

BOOST_AUTO_TEST_CASE(a_part_can_have_a_key_of_several_columns) {
    const std::string key = "a: int  b: string @length(3)  @key(a, b)";
    start("table items @plain { " + key + "  note: string? }",
          {"INSERT INTO items VALUES (1, 'x', 'old'), (1, 'y', NULL)"});
    options.strict = options.require_online = true;
    for (const std::string tie : {"", "@foreign_key(a, b) @references(items, a, b)"}) {
        migrate(fmt::format("table items @plain {{ {0} }} table parts @plain @from(items) {{ {0} note: string? {1} }}",
                            key, tie));
        sql("UPDATE parts SET note = CONCAT(note, '+')");
        if (tie.empty()) {
            sql("INSERT INTO parts VALUES (9, 'z', 'orphan')");
            BOOST_TEST(lossesOf(planRollback(database)) == "parts. dropped 1");
            sql("DELETE FROM parts WHERE a = 9");
        }
        goBackAndForth();
        rollback();
    }
    BOOST_TEST(text("SELECT note FROM items") == "old++; NULL");
}

BOOST_AUTO_TEST_CASE(an_archive_with_the_same_key_gets_the_rows_that_are_dropped) {
    start(table("items", "old: bool"), {"INSERT INTO items VALUES (1, TRUE), (2, FALSE)"});
    change(table("items @drop_rows(old)", "old: bool") + table("archive @from(items, old)", ""),
           "SELECT id, 'here' FROM items UNION SELECT id, 'archived' FROM archive", "2, here; 1, archived");
}

BOOST_AUTO_TEST_CASE(a_converted_part_goes_back_by_its_revert) {
    start(table("items", "cents: int?"), {"INSERT INTO items VALUES (1, 150), (2, NULL), (3, 7)"});
    const std::string price = "price: decimal(12, 2)? @convert(cents / 100) @revert(cents = price * 100)";
    CHECK_CONTAINS(errorOf([&] { return plan(split("cents: int?", price)); }), "'cents' stays");
    CHECK_CONTAINS(errorOf([&] { return plan(table("items", "") + table("prices @from(items) @distinct", price)); }),
                   "@revert needs a row to go back to");
    options.strict = true;
    migrate(split("", price));
    sql("UPDATE parts SET price = 9.99 WHERE item_id = 1");
    sql("DELETE FROM parts WHERE item_id = 3");
    goBackAndForth();
    rollback();
    BOOST_TEST(text("SELECT cents FROM items") == "999; NULL; NULL");
}

BOOST_AUTO_TEST_CASE(values_come_back_as_they_were_stored) {
    const std::string part = "document: json?  seen: timestamp?  n: int";
    start(table("items", "kind: int " + part), {});
    sql("SET sql_mode = ''");
    sql(R"(INSERT INTO items VALUES (1, 1, '{"a":1}', 0, 5), (2, 0, NULL, NULL, 0))");
    original = rows() + structure();
    options.strict = true;
    migrate(split("kind: int", part, ", kind = 1"));
    goBackAndForth();
    rollback();
    BOOST_TEST(firstDifference(rows() + structure(), original) == "");
}

BOOST_AUTO_TEST_CASE(a_condition_that_rules_null_out_is_no_risk) {
    const auto before = Schema::parse(table("items", "note: string?"));
    BOOST_TEST(diff(before, Schema::parse(split("", "note: string", ", note IS NOT NULL"))).risks.empty());
    BOOST_TEST(!diff(before, Schema::parse(split("", "note: string"))).risks.empty());
}

BOOST_AUTO_TEST_CASE(the_part_of_a_deleted_row_can_be_erased) {
    start(table("items", "note: string?"), {"INSERT INTO items VALUES (1, 'secret'), (2, 'other')"});
    migrate(split("", "note: string?"));
    rollback();
    sql("DELETE FROM items WHERE id = 1");
    remold({"prune", "--deleted"});
    BOOST_TEST(text("SELECT note FROM _remold_dropped_3_1") == "other");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
