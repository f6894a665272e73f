#include <future>
#include <random>

#include <boost/test/unit_test.hpp>

#include "query/src/session/session.hpp"
#include "tests_migrations/fixtures/computed_fixture.hpp"
#include "tests_support/error_message.hpp"

namespace remold::testing {
namespace {

constexpr auto shop = R"(
table categories {
    parent: ref(categories)? @on_delete(cascade)
    name: string @default('c')
    tax: int @explicit @overridable(parent.tax ?? 20)
    level: int @computed((parent.level ?? -1) + 1)
    path: string @explicit @computed((parent.path ?? '') + '/' + name)
}
table products {
    category: ref(categories)? @on_delete(set_null)
    price: int @explicit @default(100)
    gross: int @explicit @computed(price + (category.tax ?? 0))
    shelf: string @computed((category.path ?? '-') + '#' + CONVERT(id, 'string'))
    aisle: string? @computed(category.parent.name)
    doubled: int @computed(gross * 2)
})";

struct TreeFixture : ComputedFixture {
    /// 1 <- 2 <- 3, and a product in 3.
    void plant() {
        migrate(shop);
        categories.insertMany({{{"name", "a"}}, {{"name", "b"}, {"parent", 1}}, {{"name", "c"}, {"parent", 2}}});
        products.insert({{"category", 3}});
    }

    static void writeAtRandom(const Database& db, std::mt19937& random) {
        const auto below = [&](std::size_t limit) { return static_cast<int>(random() % limit); };
        const auto tree = db.query("categories");
        const auto goods = db.query("products");
        const auto ids = tree.select("id").orderBy("id").get();
        const auto some = [&] {
            return ids.empty() || below(12) == 0 ? Value() : ids[static_cast<std::size_t>(below(ids.size()))]["id"];
        };
        const auto one = tree.where("id = ?", some());
        const auto name = std::string(1, "aAbc"[below(4)]);
        const std::vector<std::function<void()>> writes = {
            [&] {
                tree.insert({{"parent", some()}, {"name", name}});
            },
            [&] {
                tree.insertMany({{{"parent", some()}}, {{"parent", some()}, {"tax", below(9)}}});
            },
            [&] {
                one.update({{"parent", some()}});
            },
            [&] {
                one.update({{"name", name}});
            },
            [&] {
                one.update({{"tax", below(9)}});
            },
            [&] { one.clearOverride("tax"); },
            [&] { tree.where("id % 5 = ?", below(5)).select("parent.name ?? 'r' AS name").bulkUpdate(); },
            [&] { one.where("level > 1").remove(); },
            [&] {
                goods.insertMany({{{"category", some()}}, {{"category", some()}, {"price", below(50)}}});
            },
            [&] {
                goods.where("id % 7 = ?", below(7)).limit(3).update({{"category", some()}});
            },
            [&] { goods.where("category.level = ?", below(4)).select("price + 1 AS price").bulkUpdate(); },
            [&] { goods.where("id % 11 = ?", below(11)).limit(1).remove(); },
        };
        writes[static_cast<std::size_t>(below(writes.size()))]();
    }

    /// Works every value out again from the written ones, with none of Remold's code.
    void checkAgainstModel() {
        struct Category {
            std::string parent, name, tax, path;
            int level = 0;
        };
        std::map<std::string, Category> written;
        for (const auto& row :
             db.connection().rows("SELECT id, parent_id, JSON_UNQUOTE(JSON_EXTRACT(_data, '$.name')), "
                                  "IF(JSON_EXTRACT(_overrides, '$.tax') IS NULL, NULL, tax) FROM categories")) {
            written[*row[0]] = {row[1].value_or(""), *row[2], row[3].value_or("")};
        }
        const std::function<Category(const std::string&)> full = [&](const std::string& id) {
            auto own = written.at(id);
            const auto above = own.parent.empty() ? Category{.tax = "20", .level = -1} : full(own.parent);
            return Category{own.parent, own.name, own.tax.empty() ? above.tax : own.tax, above.path + "/" + own.name,
                            above.level + 1};
        };
        std::vector<std::string> lines;
        for (const auto& row : db.connection().rows("SELECT id FROM categories ORDER BY id")) {
            const auto each = full(*row[0]);
            lines.push_back(fmt::format("{}, {}, {}", each.tax, each.level, each.path));
        }
        BOOST_TEST_REQUIRE(show("categories", "tax", "level", "path") == fmt::to_string(fmt::join(lines, "; ")));
        lines.clear();
        for (const auto& row : db.connection().rows("SELECT id, category_id, price FROM products ORDER BY id")) {
            const auto own = row[1] ? full(*row[1]) : Category{.tax = "0", .path = "-"};
            const int gross = std::stoi(*row[2]) + std::stoi(own.tax);
            lines.push_back(fmt::format("{}, {}#{}, {}, {}", gross, own.path, *row[0],
                                        own.parent.empty() ? "NULL" : written.at(own.parent).name, gross * 2));
        }
        BOOST_TEST_REQUIRE(show("products", "gross", "shelf", "aisle", "doubled") ==
                           fmt::to_string(fmt::join(lines, "; ")));
        BOOST_TEST_REQUIRE(pending() == 0U);
    }

    Query categories = table("categories");
    Query products = table("products");
};

BOOST_FIXTURE_TEST_SUITE(computed, TreeFixture)

BOOST_AUTO_TEST_CASE(own_row_values_are_right_when_the_write_returns) {
    for (const std::string storage : {"", "@explicit"}) {
        const auto name = storage.empty() ? "in_data" : "in_columns";
        migrate(
            fmt::format("table {0} {{ n: int {1}  b: int {1} @computed(a + id)  a: int {1} @computed(n * 2) "
                        "c: int? {1} @overridable(b * 10)  d: int? {1} @computed(c + 1) }}",
                        name, storage));
        const auto rows = table(name);
        const auto all = [&] { return show(name, "a", "b", "c", "d"); };
        auto transaction = database.transaction();
        BOOST_TEST(rows.insert({{"n", 1}}) == 1U);
        rows.insertMany({{{"n", 2}, {"c", 7}}, {{"n", 3}, {"id", 10}}, {{"n", 4}, {"c", nullptr}}});
        BOOST_TEST(all() == "2, 3, 30, 31; 4, 6, 7, 8; 6, 16, 160, 161; 8, 19, NULL, NULL");
        BOOST_TEST(rows.select("n + 1 AS n").bulkUpdate() == 4U);
        rows.where("id = 1").update({{"c", 5}});
        BOOST_TEST(all() == "4, 5, 5, 6; 6, 8, 7, 8; 8, 18, 180, 181; 10, 21, NULL, NULL");
        BOOST_TEST(rows.where("id > 1").clearOverride("c") == 3U);
        rows.where("id = 10").update({{"id", 20}});
        BOOST_TEST(all() == "4, 5, 5, 6; 6, 8, 80, 81; 10, 21, 210, 211; 8, 28, 280, 281");
        rows.select("FLOOR(RAND() * 1000) AS n").bulkUpdate();
        BOOST_TEST(rows.where("a = n * 2 AND b = a + id").count() == 4U);
        transaction.commit();
        BOOST_TEST(text(fmt::format("SELECT id, _overrides FROM {} WHERE _overrides IS NOT NULL", name)) ==
                   R"(1, {"c": true})");
        BOOST_TEST(errorOf([&] { return rows.clearOverride("a"); }) ==
                   "property 'a' is not @overridable, so it has no override to clear");
    }
}

BOOST_AUTO_TEST_CASE(constraints_meet_no_placeholder) {
    migrate(R"(table t {
        parent: ref(t)?  name: string  n: int @default(1)
        path: string @explicit @length(99) @unique @computed((parent.path ?? '') + '/' + name)
        code: int @explicit @unique @computed(id * 100) @check(code >= 100)
        twice: int @computed(n * 2) @check(twice > n)
    })");
    table("t").insertMany(
        {{{"name", "a"}}, {{"name", "b"}}, {{"name", "c"}, {"parent", 1}}, {{"name", "c"}, {"parent", 2}}});
    table("t").update({{"n", 50}});
    BOOST_TEST(show("t", "path", "code", "twice") == "/a, 100, 100; /b, 200, 100; /a/c, 300, 100; /b/c, 400, 100");
    BOOST_TEST(errorOf<ValueError>([&] {
                   return table("t").update({{"n", 0}});
               }) == "property 'twice' would break its @check(twice > n) in the row with id 1");
    BOOST_TEST(errorOf([&] {
                   return table("t").insert({{"name", "a"}});
               }).starts_with("another row of 't' has the same 'path'"));
}

BOOST_AUTO_TEST_CASE(indexing_waits_for_the_outermost_commit_and_block) {
    plant();
    const auto shelf = [&] { return show("products", "shelf"); };
    BOOST_TEST(shelf() == "/a/b/c#1");
    auto outer = database.transaction();
    auto inner = database.transaction();
    categories.where("id = 1").update({{"name", "x"}});
    inner.commit();
    BOOST_TEST(show("categories", "path") == "/x; /a/b; /a/b/c");
    outer.commit();
    BOOST_TEST(shelf() == "/x/b/c#1");

    const auto failing = [&] {
        database.dontIndex([&] { categories.where("id = 1").update({{"name", "y"}}); });
        BOOST_TEST(shelf() == "/x/b/c#1");
        BOOST_TEST(text("SELECT id FROM zi1__categories__updates") == "1");
        throw Error("the application's own");
    };
    BOOST_TEST(errorOf([&] { database.dontIndex(failing); }) == "the application's own");
    BOOST_TEST(shelf() == "/y/b/c#1");

    database.dontIndex([&] {
        categories.update({{"title", "read by no formula"}});
        const auto undone = database.transaction();
        categories.update({{"name", "z"}});
    });
    BOOST_TEST(text("SELECT COUNT(*) FROM zi1__categories__updates") == "0");
    categories.where("id = 2").remove();
    BOOST_TEST(show("products", "shelf", "gross") == "-#1, 100");
}

BOOST_AUTO_TEST_CASE(a_crash_between_commit_and_indexing_loses_nothing) {
    plant();
    const auto write_and_die = [&] {
        categories.where("id = 1").update({{"tax", 5}});
        sql(fmt::format("KILL {}", sql::Session::of(database).connection().id()));
    };
    BOOST_TEST(errorOf<IndexError>([&] {
                   database.dontIndex(write_and_die);
               }).starts_with("the write is committed, but computed values are not up to date: "));
    BOOST_TEST(text("SELECT gross FROM products") == "120");
    BOOST_TEST(remold({"index", "--json"}).out == "{\"changed\": 3}\n");
    BOOST_TEST(text("SELECT gross FROM products") == "105");

    sql("UPDATE products SET price = 1");
    BOOST_TEST(remold({"index"}).out == "Computed values are up to date; 0 rows changed\n");
    BOOST_TEST(remold({"index", "--full"}).out == "Computed values are up to date; 1 row changed\n");
    BOOST_TEST(text("SELECT gross FROM products") == "6");
}

BOOST_AUTO_TEST_CASE(a_cycle_of_rows_is_an_error_that_names_them) {
    plant();
    const std::string cycle =
        "property 'tax' cannot be computed in a cycle of rows: categories 1 -> categories 3 -> "
        "categories 2 -> categories 1; change one of these references";
    const auto before = rows();
    BOOST_TEST(errorOf<ValueError>([&] { return categories.where("id = 1").update({{"parent", 3}}); }) == cycle);
    BOOST_TEST(errorOf<ValueError>([&] {
                   return categories.insert({{"id", 9}, {"parent", 9}});
               }).find("categories 9 -> categories 9") != std::string::npos);
    BOOST_TEST(rows() == before);

    sql("UPDATE categories SET parent_id = 3 WHERE id = 1");
    BOOST_TEST(errorOf<IndexError>([&] { return database.indexAll(); }) ==
               "computed values are not up to date: " + cycle);
    BOOST_TEST(errorOf<IndexError>([&] {
                   return categories.where("id = 1").update({{"name", "x"}});
               }).find("in a cycle of rows") != std::string::npos);
    BOOST_TEST(errorOf<IndexError>([&] { return database.index(); }).find("in a cycle of rows") != std::string::npos);
    categories.insert({{"name", "unrelated"}});
    categories.where("id = 1").update({{"parent", nullptr}});
    checkAgainstModel();
}

BOOST_AUTO_TEST_CASE(a_dependent_row_that_breaks_its_rule_holds_up_no_other) {
    migrate("table a { n: int }  table b { a: ref(a)  n: int @computed(a.n) @check(n < 10) }");
    table("a").insertMany({{{"n", 1}}, {{"n", 5}}});
    table("b").insertMany({{{"a", 1}}, {{"a", 2}}});
    BOOST_TEST(errorOf<IndexError>([&] { return table("a").select("n * 2 AS n").bulkUpdate(); }) ==
               "the write is committed, but computed values are not up to date: property 'n' would break its "
               "@check(n < 10) in the row with id 2");
    BOOST_TEST(show("b", "n") == "2; 5");
    table("a").where("id = 2").update({{"n", 9}});
    BOOST_TEST(show("b", "n") == "2; 9");
    BOOST_TEST(pending() == 0U);
}

BOOST_AUTO_TEST_CASE(a_feed_gives_changed_and_deleted_keys_at_least_once) {
    migrate(R"(
        table lists @plain { code: string @length(9)  rate: int @default(1)  @key(code)  @indexer(search) }
        table lines @plain {
            list: ref(lists) @on_delete(cascade)  n: int  cost: int @computed(n * list.rate)
            @key(list, n)  @indexer(search)  @indexer(audit)
        })");
    table("lists").insertMany({{{"code", "a"}}, {{"code", "b'"}}, {{"code", "c"}}});
    table("lines").insertMany({{{"list", "A"}, {"n", 0}}, {{"list", "a"}, {"n", 2}}, {{"list", "b'"}, {"n", 3}}});
    BOOST_TEST(errorOf([&] { return database.readFeed("search", [](const auto&) { throw Error("down"); }); }) ==
               "down");
    BOOST_TEST(feed("search") == "lines +A/0 +a/2 +b'/3; lists +a +b' +c");
    BOOST_TEST(feed("search") == "");

    table("lists").where("code = 'a'").update({{"rate", 5}});
    table("lists").where("code = 'c'").update({{"code", "d"}});
    table("lists").where("code = ?", "b'").remove();
    BOOST_TEST(text("SELECT cost FROM `lines` ORDER BY n") == "0; 10");
    BOOST_TEST(feed("search") == "lines +a/2 -b'/3; lists +a +d -b' -c");
    BOOST_TEST(feed("audit") == "lines +A/0 +a/2 -b'/3");
    BOOST_TEST(errorOf([&] { return feed("serch"); }).starts_with("no table has an @indexer named 'serch'"));
}

BOOST_AUTO_TEST_CASE(random_writes_end_as_a_full_recomputation_does) {
    plant();
    std::mt19937 random(6);
    int cycles = 0;
    const auto write = [&] {
        try {
            writeAtRandom(database, random);
        } catch (const ValueError& error) {
            BOOST_TEST_REQUIRE(std::string(error.what()).find("in a cycle of rows") != std::string::npos);
            ++cycles;
        } catch (const ServerError& error) {
            // MySQL 9.7 refuses a DELETE whose cascade goes this deep.
            BOOST_TEST_REQUIRE(error.code() == 6575U, error.what());
        }
    };
    for (int step = 0; step < 150; ++step) {
        BOOST_TEST_INFO_SCOPE("step " << step);
        if (step % 3 == 0) {
            auto transaction = database.transaction();
            write();
            write();
            if (step % 15 != 0) transaction.commit();
        } else if (step % 3 == 1) {
            database.dontIndex([&] { write(), write(), write(); });
        } else {
            write();
        }
        checkAgainstModel();
        if (step % 10 == 9) BOOST_TEST_REQUIRE(database.indexAll() == 0U);
    }
    BOOST_TEST(cycles > 0);
    BOOST_TEST(categories.value<int>("MAX(level)") > 2);
}

BOOST_AUTO_TEST_CASE(concurrent_writers_end_as_a_full_recomputation_does) {
    plant();
    std::vector<std::future<int>> writers;
    for (unsigned seed = 0; seed < 3; ++seed) {
        writers.push_back(std::async(std::launch::async, [this, seed] {
            const auto own = db.open();
            std::mt19937 random(seed);
            int done = 0;
            for (int step = 0; step < 80; ++step) {
                try {
                    writeAtRandom(own, random);
                    ++done;
                } catch (const ValueError&) {   // A cycle.
                } catch (const ServerError&) {  // A deadlock, or a category that has just been deleted.
                }
            }
            return done;
        }));
    }
    for (auto& writer : writers) BOOST_TEST(writer.get() > 50);
    checkAgainstModel();
    BOOST_TEST(database.indexAll() == 0U);
}

BOOST_AUTO_TEST_CASE(changing_one_leaf_among_many_rows_touches_a_handful) {
    migrate(shop);
    // Ten children a category, and 100,000 rows in each table.
    const std::string digit =
        "(SELECT 0 d UNION SELECT 1 UNION SELECT 2 UNION SELECT 3 UNION SELECT 4 UNION SELECT 5 "
        "UNION SELECT 6 UNION SELECT 7 UNION SELECT 8 UNION SELECT 9)";
    sql(fmt::format(R"(INSERT INTO categories (id, parent_id, tax, path, _data)
        SELECT n, NULLIF(n DIV 10, 0), 20, REPEAT('/c', LENGTH(n)), JSON_OBJECT('name', 'c', 'level', LENGTH(n) - 1)
        FROM (SELECT 1 + a.d + 10 * b.d + 100 * c.d + 1000 * e.d + 10000 * f.d AS n
              FROM {0} a, {0} b, {0} c, {0} e, {0} f) numbers ORDER BY n)",
                    digit));
    sql("INSERT INTO products (id, category_id, gross) SELECT id, id, 120 FROM categories");
    db.connection().rows("ANALYZE TABLE categories, products");

    const auto counted = [&](std::string_view counters) {
        std::uint64_t sum = 0;
        auto& connection = sql::Session::of(database).connection();
        for (const auto& row : connection.rows(fmt::format("SHOW SESSION STATUS LIKE 'Handler_{}%'", counters)))
            sum += std::stoull(*row[1]);
        return sum;
    };
    // MySQL also counts what it reads from its data dictionary, the first time that it opens a table.
    categories.where("id = 54320").update({{"name", "first"}});
    const auto reads = counted("read");
    const auto updates = counted("update");
    categories.where("id = 54321").update({{"name", "leaf"}});
    const auto rows_read = counted("read") - reads;
    const auto rows_updated = counted("update") - updates;
    BOOST_TEST_MESSAGE("rows read: " << rows_read << ", updated: " << rows_updated);
    BOOST_TEST(rows_read < 100U);
    BOOST_TEST(rows_updated == 3U);
    BOOST_TEST(products.where("id = 54321").value<std::string>("shelf") == "/c/c/c/c/leaf#54321");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
