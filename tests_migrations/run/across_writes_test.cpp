#include <boost/test/unit_test.hpp>

#include <atomic>
#include <random>
#include <thread>

#include "tests_migrations/fixtures/across_fixture.hpp"

namespace remold::testing {
namespace {

/// Products that lose their color to a lookup table and their leaflet to a table of its own, and gain the sum of their
/// lines and the name of their maker. Cascades reach them from the makers, and their lines from the orders.
struct ReshapingFixture : AcrossFixture {
    std::string others = table("orders", "") + table("lines",
                                                     "order: ref(orders) @on_delete(cascade)  product: ref(products) "
                                                     "@on_delete(cascade) @on_update(cascade)  quantity: int");
    std::string maker = "maker: ref(makers) @on_delete(cascade) @on_update(cascade)  sku: int @unique ";
    std::string before = table("makers", "name: string?") +
                         table("products", maker + "color: string? @length(20)  leaflet: string?") + others;
    std::string after_change =
        table("makers", "") +
        table("colors @from(products, color IS NOT NULL) @distinct",
              "name: string @length(20) @unique @convert(color)") +
        "table leaflets @plain @from(products, leaflet IS NOT NULL) { product: ref(products) @convert(id)  leaflet: "
        "string  @key(product) }" +
        table("products", maker +
                              "color: ref(colors)? @lookup(name = color)  made_by: string? @convert(maker.name) "
                              "sold: int @check(sold < 100000) @convert(SUM(lines.quantity) ?? 0)") +
        others;

    void stockUp(int products) {
        start(before, {"INSERT INTO makers VALUES (1, 'm1'), (2, 'm2'), (3, 'm3'), (4, 'm4')",
                       "INSERT INTO orders VALUES (1), (2), (3)"});
        for (int i = 1; i <= products; ++i) {
            sql(
                fmt::format("INSERT INTO products VALUES ({0}, 1 + {0} % 4, {0}, CONCAT('c', {0} % 5), IF({0} % 2, "
                            "'text {0}', NULL))",
                            i));
            sql(fmt::format("INSERT INTO `lines` (order_id, product_id, quantity) VALUES (1 + {0} % 3, {0}, {0})", i));
        }
        original = rows() + structure();
    }

    std::string expected() {
        return text(
            "SELECT p.id, maker_id, sku, color, leaflet, name, (SELECT COALESCE(SUM(quantity), 0) FROM `lines` WHERE "
            "product_id = p.id) "
            "FROM products p JOIN makers m ON m.id = maker_id ORDER BY 1");
    }

    std::string reshaped() {
        return text(
            "SELECT p.id, maker_id, sku, name, leaflet, made_by, sold FROM products p LEFT JOIN colors c ON c.id = "
            "color_id "
            "LEFT JOIN leaflets l ON l.product_id = p.id ORDER BY 1");
    }
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(across_writes, ReshapingFixture)

BOOST_AUTO_TEST_CASE(every_kind_of_write_arrives) {
    stockUp(24);
    BOOST_TEST(modesOf(prepare(after_change)) == "makers online; colors online; leaflets online; products online");
    for (const auto* statement :
         {"UPDATE products SET color = 'teal', leaflet = NULL WHERE id = 1",
          "UPDATE products SET leaflet = 'late' WHERE id = 2", "INSERT INTO products VALUES (50, 1, 50, 'plum', 'new')",
          "REPLACE INTO products VALUES (5, 2, 5, 'c0', 'again')", "UPDATE products SET id = 60 WHERE id = 7",
          "UPDATE products SET sku = -1 WHERE id = 9", "UPDATE products SET sku = 9 WHERE id = 10",
          "UPDATE products SET sku = 10 WHERE id = 9", "UPDATE makers SET name = 'renamed' WHERE id = 2",
          "UPDATE makers SET id = 9 WHERE id = 3", "DELETE FROM makers WHERE id = 1", "DELETE FROM orders WHERE id = 2",
          "UPDATE `lines` SET product_id = 2 WHERE product_id = 6",
          "INSERT INTO `lines` (order_id, product_id, quantity) VALUES (1, 1, 100)"})
        sql(statement);
    // After the last comparison, only the log can tell.
    std::string last;

    options.log = [&](const LogEntry& entry) {
        if (entry.kind != LogEntry::Kind::Step || entry.text.find("swapping in") == std::string::npos || !last.empty())
            return;
        for (const auto* statement :
             {"UPDATE products SET color = 'last' WHERE id = 2", "DELETE FROM makers WHERE id = 9",
              "DELETE FROM orders WHERE id = 3", "UPDATE makers SET name = 'final' WHERE id = 4",
              "UPDATE products SET id = 70 WHERE id = 11"})
            sql(statement);
        last = expected();
    };
    migrate(after_change);
    BOOST_TEST_REQUIRE(!last.empty());
    BOOST_TEST(reshaped() == last);
    BOOST_TEST(leftovers() == "");
    BOOST_TEST(structure() == freshStructure(after_change));
    rollback();
    BOOST_TEST(expected() == last);
}

BOOST_AUTO_TEST_CASE(a_write_that_breaks_a_new_rule_stands_and_the_run_is_refused) {
    stockUp(4);
    prepare(after_change);
    sql("UPDATE `lines` SET quantity = 100000 WHERE id = 1");
    const auto written = expected();
    BOOST_TEST(violationsOf(refusal(after_change)) == "products.sold check 1");
    BOOST_TEST(expected() == written);
    BOOST_TEST(leftovers() == "");

    const auto looked_up = table("makers", "name: string?") + others +
                           table("products", maker + "color: ref(makers)? @lookup(name = color)  leaflet: string?");
    prepare(looked_up);
    sql("UPDATE makers SET name = 'c1' WHERE id < 3");
    BOOST_TEST(violationsOf(refusal(looked_up)) == "products.color lookup 1");
    sql("UPDATE makers SET name = 'm1' WHERE id = 1");
    prepare(looked_up);
    sql("UPDATE makers SET name = 'c3' WHERE id = 2");
    migrate(looked_up);
    BOOST_TEST(text("SELECT color_id FROM products ORDER BY id") == "NULL; NULL; 2; NULL");
}

BOOST_AUTO_TEST_CASE(no_write_is_lost_beside_writers) {
    constexpr int products = 300;
    constexpr int writers = 3;
    stockUp(products);
    // Each writer has its own products, and writes one number to every place. The swap ends it.
    std::vector<int> acknowledged(products + 1, 0);
    std::atomic<int> writes = 0;
    std::vector<std::string> errors(writers);
    {
        std::vector<std::jthread> threads;
        threads.reserve(writers);
        for (int writer = 0; writer < writers; ++writer) {
            threads.emplace_back([&, writer](const std::stop_token& stop) {
                sql::Connection connection(db.address());
                std::mt19937 random(static_cast<unsigned>(writer));
                for (int value = 1; !stop.stop_requested(); ++value) {
                    const auto id = 1 + static_cast<int>(random() % (products / writers)) * writers + writer;
                    try {
                        connection.execute("START TRANSACTION");
                        connection.execute(fmt::format(
                            "UPDATE products SET color = 'n{0}', leaflet = '{0}' WHERE id = {1}", value, id));
                        connection.execute(
                            fmt::format("UPDATE `lines` SET quantity = {} WHERE product_id = {}", value, id));
                        connection.execute("COMMIT");
                        acknowledged[static_cast<std::size_t>(id)] = value;
                        ++writes;
                    } catch (const ServerError& error) {
                        connection.execute("ROLLBACK");
                        if (error.code() == 1213) continue;
                        if (error.code() != 1054) errors[static_cast<std::size_t>(writer)] = error.what();
                        return;
                    }
                    std::this_thread::sleep_for(std::chrono::milliseconds(2));
                }
            });
        }
        migrate(after_change);
    }
    BOOST_TEST(fmt::to_string(fmt::join(errors, "")) == "");
    BOOST_TEST(writes > 20);
    for (const auto& row :
         db.connection().rows("SELECT p.id, name, leaflet, sold FROM products p JOIN colors c ON c.id = color_id "
                              "LEFT JOIN leaflets ON product_id = p.id")) {
        const auto value = acknowledged.at(std::stoul(*row[0]));
        if (value != 0)
            BOOST_TEST(fmt::format("{} {} {}", *row[1], row[2].value_or(""), *row[3]) ==
                       fmt::format("n{0} {0} {0}", value));
    }
    BOOST_TEST(text("SELECT COUNT(color_id) FROM products") == std::to_string(products));
}

BOOST_AUTO_TEST_CASE(a_run_that_is_killed_anywhere_resumes_or_is_undone) {
    int trials = 0;
    forEachPoint(1, 100, [&](int point) {
        // The run has hundreds of statements, so only every third of the usual points is tried.
        if (std::getenv("REMOLD_CRASH_STRIDE") == nullptr && ++trials % 3 != 0) return true;
        ReshapingFixture trial;
        trial.stockUp(6);
        const auto last = trial.dieAt(point, [&] { trial.migrate(after_change); });
        if (trial.hasColumn("products", "color") && trial.text("SELECT swapping FROM _remold_state") == "0") {
            trial.sql("UPDATE products SET color = 'meanwhile', leaflet = 'too' WHERE id = 2");
            trial.sql("UPDATE products SET color = 'c2', leaflet = NULL WHERE id = 2");
        }
        trial.migrate(after_change);
        BOOST_TEST(trial.reshaped() ==
                   "1, 2, 1, c1, text 1, m2, 1; 2, 3, 2, c2, NULL, m3, 2; 3, 4, 3, c3, text 3, m4, 3; "
                   "4, 1, 4, c4, NULL, m1, 4; 5, 2, 5, c0, text 5, m2, 5; 6, 3, 6, c1, NULL, m3, 6");
        trial.rollback();
        BOOST_TEST(firstDifference(trial.rows() + trial.structure() + trial.leftovers(), trial.original) == "");
        return last.has_value();
    });
}

BOOST_AUTO_TEST_CASE(a_split_that_alters_its_source_in_place_survives_a_kill_in_the_swap) {
    const auto split =
        table("makers", "name: string?") + others + table("products", maker + "color: string? @length(20)") +
        "table leaflets @plain @from(products, leaflet IS NOT NULL) { product: ref(products) @on_delete(cascade) "
        "@convert(id)  leaflet: string  @key(product) }";
    for (const bool offline : {false, true}) {
        bool met_half_way = false;
        for (int point = 1;; ++point) {
            ReshapingFixture trial;
            trial.stockUp(6);
            trial.options.offline = offline;
            const auto last = trial.dieAt(
                point, [&] { trial.migrate(split); }, "LOCK TABLES `");
            BOOST_TEST_REQUIRE(last.has_value());
            BOOST_TEST_INFO_SCOPE(*last);
            const bool is_old = trial.hasColumn("products", "leaflet");
            const bool is_new = !trial.text("SHOW TABLES LIKE 'leaflets'").empty();
            met_half_way = met_half_way || (!is_old && !is_new);
            if (!is_old && !is_new && !offline) trial.sql("DROP TRIGGER _remold_2_3_log_update");
            trial.sql("DELETE FROM products WHERE id = 1");
            trial.sql("UPDATE products SET id = 30, color = 'meanwhile' WHERE id = 4");
            if (is_old) trial.sql("UPDATE products SET leaflet = 'late' WHERE id = 2");

            trial.migrate(split);
            const auto leaflets = fmt::format("{}3, text 3; 5, text 5", is_old ? "2, late; " : "");
            BOOST_TEST(trial.text("SELECT * FROM leaflets") == leaflets);
            BOOST_TEST(trial.leftovers() == "");
            trial.rollback();
            BOOST_TEST(trial.text("SELECT id, leaflet FROM products WHERE leaflet IS NOT NULL") == leaflets);
            if (is_new) break;
        }
        BOOST_TEST(met_half_way);
    }
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
