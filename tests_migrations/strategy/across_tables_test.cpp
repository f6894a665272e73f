#include <boost/test/unit_test.hpp>

#include "tests_migrations/fixtures/across_fixture.hpp"
#include "tests_support/error_message.hpp"

namespace remold::testing {
namespace {

struct CatalogFixture : AcrossFixture {
    std::string lines = table("lines", "product: ref(products) @on_delete(cascade)  quantity: int  paid: bool");
    std::string colors =
        table("colors @from(products, color IS NOT NULL) @distinct", "name: string @length(9) @unique @convert(color)");
    std::string leaflets =
        "table leaflets @plain @from(products, leaflet IS NOT NULL) { product: ref(products) @convert(id)  leaflet: "
        "string  @key(product) }\n";

    static std::string products(const std::string& properties, const std::string& attributes = "") {
        return table("products " + attributes, "sku: string @length(9) " + properties);
    }

    void stockCatalog() {
        start(products("color: string? @length(20)  leaflet: string?") + lines,
              {"INSERT INTO products VALUES (1, 'a', 'red', 'one'), (2, 'b', 'Blue', NULL), (3, 'A', 'RED ', 'three'), "
               "(4, 'c', NULL, '')",
               "INSERT INTO `lines` VALUES (1, 1, 2, TRUE), (2, 1, 5, FALSE), (3, 3, 7, TRUE), (4, 2, 1, TRUE)"});
    }
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(across_tables, CatalogFixture)

BOOST_AUTO_TEST_CASE(a_lookup_table_takes_each_different_value_once) {
    stockCatalog();
    const auto changed = colors + products("color: ref(colors)? @lookup(name = color)  leaflet: string?") + lines;
    options.strict = true;
    const auto report =
        change(changed, "SELECT p.id, c.id, name FROM products p LEFT JOIN colors c ON c.id = color_id ORDER BY 1",
               "1, 1, red; 2, 2, Blue; 3, 1, red; 4, NULL, NULL");
    BOOST_TEST(modesOf(report) == "colors online; products online");

    migrate(changed);
    BOOST_TEST(structure() == freshStructure(changed));
    BOOST_TEST(plan(changed).changes.empty());
    CHECK_CONTAINS(remold({"losses"}).out, "'RED '");
    sql("INSERT INTO colors (name) VALUES ('teal'), ('unused')");
    sql("UPDATE products SET color_id = 3 WHERE id IN (1, 4)");
    const auto written = rows();
    options.strict = false;
    BOOST_TEST(lossesOf(rollback()) == "colors. dropped 1");
    BOOST_TEST(text("SELECT color FROM products ORDER BY id") == "teal; Blue; RED ; teal");
    redo(database);
    BOOST_TEST(rows() == written);
}

BOOST_AUTO_TEST_CASE(a_table_is_split_off_and_its_later_writes_come_back) {
    stockCatalog();
    const auto changed = leaflets + products("color: string? @length(20)") + lines;
    options.strict = true;
    BOOST_TEST(modesOf(change(changed, "SELECT * FROM leaflets", "1, one; 3, three; 4, ")) ==
               "leaflets online; products instant");

    remold({"prune"});
    migrate(changed);
    BOOST_TEST(structure() == freshStructure(changed));
    BOOST_TEST(remold({"losses"}).out == "Nothing is kept.\n");
    sql("REPLACE INTO leaflets VALUES (1, 'new'), (2, 'two')");
    sql("DELETE FROM leaflets WHERE product_id = 3");
    rollback();
    BOOST_TEST(text("SELECT leaflet FROM products ORDER BY id") == "new; two; NULL; ");
    sql("UPDATE products SET leaflet = 'back' WHERE id = 3");
    redo(database);
    BOOST_TEST(text("SELECT * FROM leaflets") == "1, new; 2, two; 3, back; 4, ");
}

BOOST_AUTO_TEST_CASE(a_split_copies_its_source_unless_every_value_moves_as_it_is) {
    stockCatalog();
    const auto split = [&](const std::string& condition, const std::string& parts, const std::string& rest = "") {
        return fmt::format(
                   "table parts @plain @from(products{}) {{ product: ref(products) @convert(id) {} @key(product) }}",
                   condition, parts) +
               products(rest) + lines;
    };
    const std::string both = "color: string? @length(20)  leaflet: string?";
    const std::string required = "color: string? @length(20)  leaflet: string";
    const std::string either = ", leaflet IS NOT NULL OR color IS NOT NULL";
    for (const auto& [changed, mode] : std::vector<std::pair<std::string, std::string>>{
             {split("", both), "instant"},
             {split(either, both), "instant"},
             {split("", both, "note: string?"), "instant"},
             {split("", required), "online"},
             {split(either, required), "online"},
             {split(", leaflet IS NOT NULL", both), "online"},
             {split(", leaflet IS NOT NULL AND color IS NOT NULL", both), "online"},
             {split(", leaflet IS NULL OR color IS NULL", both), "online"},
             {split("", "color: string? @length(3)  leaflet: string?"), "online"},
             {split("", "leaflet: string?", "hue: string? @length(20) @rename(color)"), "online"}}) {
        BOOST_TEST_CONTEXT(changed) {
            BOOST_TEST(modesOf(migrate(changed)) == "parts online; products " + mode);
            BOOST_TEST(structure() == freshStructure(changed));
            rollback();
            remold({"prune"});
            BOOST_TEST(firstDifference(rows() + structure(), original) == "");
        }
    }
}

BOOST_AUTO_TEST_CASE(what_a_split_leaves_behind_or_cuts_is_a_loss) {
    stockCatalog();
    const auto report = change(
        "table leaflets @plain @from(products, id < 4 AND leaflet IS NOT NULL) { product: ref(products) @convert(id) "
        "leaflet: string @length(3)  @key(product) }" +
            products("color: string? @length(20)") + lines,
        "SELECT * FROM leaflets", "1, one; 3, thr");
    CHECK_CONTAINS(lossesOf(report), "products.leaflet dropped 2");
    CHECK_CONTAINS(lossesOf(report), "leaflets.leaflet truncated 1");
}

BOOST_AUTO_TEST_CASE(all_at_once) {
    stockCatalog();
    const auto changed = colors + leaflets + lines +
                         products(
                             "@unique @keep_first(id DESC)  color: ref(colors)? @lookup(name = color) "
                             "sold: int @convert(SUM(lines.quantity WHERE lines.paid) ?? 0)");

    const auto report = change(
        changed,
        "SELECT p.id, sku, color_id, sold, leaflet, (SELECT GROUP_CONCAT(l.id ORDER BY l.id) FROM `lines` l WHERE "
        "l.product_id = p.id) FROM products p LEFT JOIN leaflets f ON f.product_id = p.id ORDER BY 1",
        "2, b, 2, 1, NULL, 4; 3, A, 1, 7, three, 1,2,3; 4, c, NULL, 0, , NULL");
    BOOST_TEST(lossesOf(report) == "products. dropped 1");
    CHECK_CONTAINS(report.text(), "because @keep_first compares each row with all the others");
}

BOOST_AUTO_TEST_CASE(aggregates_merge_tables) {
    stockCatalog();
    const auto report = change(products("color: string? @length(20)  leaflet: string?  n: int @convert(COUNT(lines)) "
                                        "owed: bool @convert(EXISTS(lines WHERE NOT lines.paid))  mean: decimal(5, 1)? "
                                        "@convert(AVG(lines.quantity)) "
                                        "all: string? @convert(GROUP_CONCAT(lines.quantity * id, '+'))  most: int? "
                                        "@implicit @convert(MAX(lines.quantity))"),
                               "SELECT n, owed, mean, `all`, JSON_EXTRACT(_data, '$.most') FROM products ORDER BY id",
                               "2, 1, 3.5, 2+5, 5; 1, 0, 1.0, 2, 1; 1, 0, 7.0, 21, 7; 0, 0, NULL, NULL, NULL");
    BOOST_TEST(modesOf(report) == "products online; lines instant");
}

BOOST_AUTO_TEST_CASE(a_lookup_clears_orphans_and_refuses_several_matches) {
    const auto people = table("people", "name: string? @length(9)");
    start(people + table("posts", "author_id: int?  by: string?"),
          {"INSERT INTO people VALUES (1, 'ann'), (2, 'bob'), (3, 'Bob')",
           "INSERT INTO posts VALUES (1, 1, 'Ann'), (2, 9, 'bob'), (3, NULL, 'nobody')"});
    const auto orphans = change(people + table("posts", "author: ref(people)? @lookup(id = author_id)  by: string?"),
                                "SELECT author_id FROM posts ORDER BY id", "1; NULL; NULL");
    BOOST_TEST(lossesOf(orphans) == "posts.author unconvertible 1");

    const auto by_name = [](const std::string& mark) {
        return table("posts", "author_id: int?  by: ref(people)" + mark + " @lookup(name = by)");
    };
    BOOST_TEST(violationsOf(refusal(people + by_name("?"))) == "posts.by lookup 1");
    BOOST_TEST(violationsOf(refusal(people + by_name(""))) == "posts.by reference 1; posts.by lookup 1");
    change(table("people", "name: string? @length(9) @unique @keep_first(id)") + by_name("?"),
           "SELECT by_id FROM posts ORDER BY id", "1; 2; NULL");
    // It is the target's new values that count.
    change(
        "table people @plain { id: int @convert(id + 10)  name: string? @length(9) @convert(CONCAT(name, id))  "
        "@key(id) }" +
            table("posts", "author_id: int?  by: ref(people)? @lookup(name = CONCAT(by, id))"),
        "SELECT by_id FROM posts ORDER BY id", "11; 12; NULL");
}

BOOST_AUTO_TEST_CASE(a_table_can_look_itself_up_and_a_lookup_table_another) {
    start(
        "table staff { boss: string?  city: string?  land: string? }",
        {R"(INSERT INTO staff (_data) VALUES ('{"title": "a", "city": "Paris", "land": "FR"}'), ('{"title": "b", "boss": "a", "city": "Lyon", "land": "FR"}'),
              ('{"title": "c", "boss": "b", "city": "Bonn", "land": "DE"}'))"});
    change(
        "table lands @from(staff) @distinct { title: string @convert(land) } "
        "table cities @from(staff) @distinct { city: string  land: ref(lands) @lookup(title = land) } "
        "table staff { boss: ref(staff)? @lookup(title = boss)  city: ref(cities) @lookup(city = city)  level: int "
        "@computed((boss.level ?? 0) + 1) }",
        "SELECT boss_id, city_id, land_id, JSON_EXTRACT(s._data, '$.level') FROM staff s JOIN cities c ON c.id = "
        "city_id ORDER BY s.id",
        "NULL, 1, 1, 1; 1, 2, 1, 2; 2, 3, 2, 3");
}

BOOST_AUTO_TEST_CASE(dropped_rows_come_back_and_leave_no_orphans) {
    stockCatalog();
    const auto fewer = products("color: string? @length(20)  leaflet: string?", "@drop_rows(color = 'red')");
    BOOST_TEST(violationsOf(refusal(fewer + lines)) == "lines.product reference 3");
    const auto changed = fewer + table("lines @drop_rows(product.color = 'red')",
                                       "product: ref(products) @on_delete(cascade)  quantity: int  paid: bool");
    const auto report =
        change(changed, "SELECT p.id, l.id FROM products p LEFT JOIN `lines` l ON product_id = p.id ORDER BY 1",
               "2, 4; 4, NULL");
    BOOST_TEST(lossesOf(report) == "products. dropped 2; lines. dropped 3");
    BOOST_TEST(modesOf(report) == "products online; lines online");

    migrate(changed);
    sql("INSERT INTO products (sku, color) VALUES ('new', 'red')");
    BOOST_TEST(migrate(changed).changes.empty());
    CHECK_CONTAINS(remold({"losses", "products", "--csv", "/dev/stdout"}).out, R"(""color"": ""RED "")");
    migrate(products("color: string? @length(20)  leaflet: string?  x: int?") + lines);
    CHECK_CONTAINS(errorOf([&] { return migrate(changed); }), "the rows have been through this @drop_rows already");
    rollback();
    rollback();
    BOOST_TEST(text("SELECT id FROM products ORDER BY id") == "1; 2; 3; 4; 5");
    options.strict = true;
    BOOST_TEST(lossesOf(refusal(changed)) == "products. dropped 3; lines. dropped 3");
}

BOOST_AUTO_TEST_CASE(duplicates_go_from_a_table_without_a_key) {
    start("table t @plain { a: string? @length(5)  b: int?  n: int }",
          {"INSERT INTO t VALUES ('x', 1, 1), ('X ', 1, 2), ('x', 2, 3), (NULL, 1, 4), (NULL, 1, 5), ('y', 1, 3), "
           "('y', 1, 3)"});
    const auto report =
        change("table t @plain { a: string? @length(5)  b: int?  n: int  @unique(a, b) @keep_first(n DESC) }",
               "SELECT n FROM t ORDER BY n", "2; 3; 3; 4; 5");
    BOOST_TEST(lossesOf(report) == "t. dropped 2");
}

BOOST_AUTO_TEST_CASE(a_formula_with_nothing_to_read_is_pointed_out) {
    stockCatalog();
    const std::string idle =
        "table notes @plain { product: ref(products)  text: string @convert(product.leaflet)  @key(product) }";
    CHECK_CONTAINS(plan(schema + idle).text(),
                   "the @convert of 'text' has no rows to read, since table 'notes' is new");
    const auto without_leaflet = products("color: string? @length(20)") + lines;
    CHECK_CONTAINS(errorOf([&] { return plan(without_leaflet + idle); }),
                   "and 'leaflet' of table 'products' would be dropped");
    CHECK_CONTAINS(errorOf([&] { return plan(without_leaflet + "table notes @from(product) {}"); }),
                   "did you mean 'products'?");
    CHECK_CONTAINS(errorOf([&] { return plan(products("", "@from(lines)") + lines); }),
                   "@from fills a new table, and 'products' exists already");
    CHECK_CONTAINS(errorOf([&] { return plan(colors + products("color: ref(colors)? @lookup(nam = color)") + lines); }),
                   "did you mean 'name'?");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
