#include <boost/test/unit_test.hpp>

#include <fmt/format.h>

#include "tests_migrations/fixtures/shop_fixture.hpp"
#include "tests_support/error_message.hpp"
#include "tests_support/wait_until.hpp"

namespace remold::testing {
namespace {

const std::string accepted = "(nothing was thrown)";

std::string tableWith(const std::string& properties) {
    return "table parents {}\ntable t {\n" + properties + "\n}";
}

struct LiveFixture : ShopFixture {
    /// Tries `write` at one such moment after another, each in a new run. Either it is refused or the run is.
    void checkCannotSlipThrough(const std::string& from, const std::string& to, const std::string& write,
                                const std::string& refusal_of_write) {
        migrate(tableWith(from));
        sql("INSERT INTO parents (id) VALUES (1), (2)");
        sql("INSERT INTO t (id, v) VALUES (1, '1'), (2, '2')");
        const auto before = everything();
        int refused_runs = 0;
        std::string error = accepted;
        for (int moment = 0; error == accepted; ++moment) {
            BOOST_TEST_INFO_SCOPE("moment " << moment);
            // Each of these ends a state in which the write meets something new.
            afterEachStatement([&, seen = 0](const std::string& statement) mutable {
                const bool step = statement.find("', true, ") != std::string::npos ||
                                  statement.starts_with("LOCK TABLES _remold_state") ||
                                  statement.starts_with("INSERT INTO _remold_runs");
                if (step && error == accepted && seen++ == moment) error = errorOf([&] { sql(write); });
            });
            const auto outcome = errorOf<Refused>([&] { migrate(tableWith(to)); });
            BOOST_REQUIRE((outcome == accepted) != (error == accepted));
            if (error != accepted) break;
            ++refused_runs;
            BOOST_TEST(text("SELECT COUNT(*) FROM t WHERE id = 3") == "1");
            sql("DELETE FROM t WHERE id = 3");
            BOOST_TEST(firstDifference(everything(), before) == "");
        }
        BOOST_TEST(refused_runs > 0);
        CHECK_CONTAINS(error, refusal_of_write);
        BOOST_TEST(structure() == freshStructure(tableWith(to)));
        BOOST_TEST(text("SELECT id FROM t ORDER BY id") == "1; 2");
    }

    sql::Connection transactionWith(const std::string& statement) {
        sql::Connection connection(db.address());
        connection.execute("START TRANSACTION");
        connection.execute(statement);
        return connection;
    }
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(live_writes, LiveFixture)

BOOST_AUTO_TEST_CASE(an_update_converts_what_it_has_changed_and_the_whole_of_a_missing_row) {
    for (const std::string unique : {"", "@unique"}) {
        MigrationFixture own;
        const auto file = [&](const char* type) {
            return fmt::format(
                "table t @plain {{ id: int  n: int {0}  a: {1}  b: {1}  c: string @length(9)  @key(id) }}", unique,
                type);
        };
        own.migrate(file("string @length(9)"));
        own.sql("INSERT INTO t VALUES (1, 1, '10', '100', 'x'), (2, 2, '20', '200', 'x')");
        own.options.prepare = true;
        own.migrate(file("int"));
        const auto shadow = own.text("SHOW TABLES LIKE '%remold_shadow%'");
        const auto copy_after = [&](const std::string& assignments, int id = 1) {
            own.sql(fmt::format("UPDATE t SET {} WHERE id = {}", assignments, id));
            return own.text(fmt::format("SELECT * FROM {} ORDER BY id", shadow));
        };
        // Only a value that is left alone stays stale.
        own.sql(fmt::format("UPDATE {} SET b = -1 WHERE id = 1", shadow));
        BOOST_TEST(copy_after("n = 3, c = 'X'") == "1, 3, 10, -1, X; 2, 2, 20, 200, x");
        BOOST_TEST(copy_after("a = '11'") == "1, 3, 11, -1, X; 2, 2, 20, 200, x");
        BOOST_TEST(copy_after("a = '12', b = '102'") == "1, 3, 12, 102, X; 2, 2, 20, 200, x");
        BOOST_TEST(copy_after("id = 0, b = '103'") == "0, 3, 12, 103, X; 2, 2, 20, 200, x");
        for (const auto* assignments : {"c = 'y'", "a = '20'", "a = '+20'"}) {
            own.sql(fmt::format("DELETE FROM {} WHERE id = 2", shadow));
            BOOST_TEST(copy_after(assignments, 2) == "0, 3, 12, 103, X; 2, 2, 20, 200, y");
        }
    }
}

BOOST_AUTO_TEST_CASE(writes_during_the_filling_are_found_in_one_comparison) {
    // In the last, each chunk has as many rows as before.
    for (const auto* writes :
         {"UPDATE t SET v = '7' WHERE id % 100 = 0", "DELETE FROM t WHERE id % 100 = 0",
          "INSERT INTO t SELECT id + 1, v FROM t WHERE id % 100 = 0", "UPDATE t SET id = id + 1 WHERE id % 100 = 0"}) {
        BOOST_TEST_INFO_SCOPE(writes);
        ShopFixture live;
        live.options.jobs = 1;
        live.migrate("table t @plain { id: int  v: string @length(9)  @key(id) }");
        live.sql(
            "INSERT INTO t WITH RECURSIVE k (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM k WHERE n < 99) "
            "SELECT 2 * (a.n * 100 + b.n), b.n FROM k a, k b");
        live.sql("ANALYZE TABLE t");
        const std::string all = "SELECT COUNT(*), SUM(CRC32(CONCAT(id, ' ', v))) FROM t";
        std::string expected;
        live.after("'0.convert', true", [&] {
            live.sql(writes);
            expected = live.text(all);
        });
        live.migrate("table t @plain { id: int  v: int  @key(id) }");
        BOOST_TEST(live.text(all) == expected);
        // A chunk is checked as a whole only after one that had no difference.
        BOOST_TEST(live.statements("SELECT (SELECT COALESCE(SUM(").size() <
                   live.statements("SELECT (SELECT COUNT(*) FROM `t`").size());
    }
}

BOOST_AUTO_TEST_CASE(the_old_layout_is_seen_whole_until_the_swap) {
    stock(20);
    sql("UPDATE products SET stock = 1");
    const auto before = rows();
    int moments = 0;
    whileColumnExists("products", "label", [&] {
        ++moments;
        sql("INSERT INTO products VALUES (99, JSON_OBJECT('weight', 3), NULL, 'S99', 'teal', 1, 'note', 'label', 2)");
        BOOST_TEST(text("SELECT * FROM products WHERE id = 99") ==
                   "99, {\"weight\": 3}, NULL, S99, teal, 1, note, label, 2");
        sql("DELETE FROM products WHERE id = 99");
        BOOST_TEST(firstDifference(rows(), before) == "");
    });
    migrate(new_shop);
    BOOST_TEST(moments > 50);
}

BOOST_AUTO_TEST_CASE(rows_that_change_their_key_or_are_replaced_keep_their_old_values) {
    stock(60);
    ShopFixture twin;
    twin.stock(60);
    int turn = 0;
    whileColumnExists("products", "label", [&] {
        // Rows go back and forth across the checkpoint.
        const int id = ++turn % 60 + 1;
        for (const auto& statement :
             {fmt::format("UPDATE products SET id = IF(id > 1000, id - 1000, id + 1000) WHERE id % 1000 = {}", id),
              fmt::format("REPLACE INTO products (id, sku, color) VALUES ({0}, 'R{0}', '{1}')", 500 + turn % 7,
                          turn % 2 == 0 ? "teal" : "12")}) {
            sql(statement);
            twin.sql(statement);
        }
    });
    migrate(new_shop);
    removeHooks();
    const auto original = twin.everything();
    twin.migrate(new_shop);
    BOOST_TEST(firstDifference(everything(), twin.everything()) == "");
    rollback();
    BOOST_TEST(firstDifference(everything(), original) == "");
}

BOOST_AUTO_TEST_CASE(a_conversion_sees_the_id_of_a_row_inserted_meanwhile) {
    migrate(tableWith("v: string? @explicit"));
    sql("INSERT INTO t (id, v) VALUES (1, 'a'), (100, 'b')");
    int low_id = 1;
    atEachFreeMoment([&] {
        if (hasColumn("t", "w")) return;
        sql("INSERT INTO t (v) VALUES ('c')");
        if (++low_id < 100) sql(fmt::format("INSERT INTO t (id, v) VALUES ({}, 'd')", low_id));
    });
    migrate(tableWith("w: int @explicit @convert(id * 2)"));
    BOOST_TEST(text("SELECT COUNT(*) > 40, SUM(w <> id * 2) FROM t") == "1, 0");
}

BOOST_AUTO_TEST_CASE(prepared_statements_go_on_working_beside_a_trigger_of_the_applications) {
    stock(2);
    sql("ALTER TABLE products COMMENT 'what we''ve got'");
    sql("CREATE TRIGGER audit AFTER UPDATE ON products FOR EACH ROW SET @audited = NEW.id");
    sql("PREPARE paint FROM 'UPDATE products SET color = CONCAT(''x'', UUID()) WHERE id = 1'");
    std::string painted;
    whileColumnExists("products", "label", [&] {
        sql("EXECUTE paint");
        painted = text("SELECT color FROM products WHERE id = 1");
    });
    migrate(new_shop);
    removeHooks();
    rollback();
    BOOST_TEST(text("SELECT color FROM products WHERE id = 1") == painted);
    CHECK_CONTAINS(text("SHOW TABLE STATUS LIKE 'products'"), "what we've got");
}

BOOST_AUTO_TEST_CASE(no_write_slips_past_a_new_select) {
    checkCannotSlipThrough("v: string? @explicit", "v: string? @explicit @select('1', '2')",
                           "INSERT INTO t (id, v) VALUES (3, '3')", "a migration under way requires of v: @select");
}

BOOST_AUTO_TEST_CASE(no_write_slips_past_a_new_check) {
    checkCannotSlipThrough("v: string? @explicit", "v: int? @check(v < 3)", "INSERT INTO t (id, v) VALUES (3, ' 3')",
                           "a migration under way requires of v: @check");
}

BOOST_AUTO_TEST_CASE(no_write_slips_past_a_new_unique) {
    checkCannotSlipThrough("v: string? @explicit", "v: int? @explicit @unique",
                           "INSERT INTO t (id, v) VALUES (3, '02')", "Duplicate entry '2'");
}

BOOST_AUTO_TEST_CASE(no_write_slips_past_a_new_reference) {
    checkCannotSlipThrough("v: string? @explicit", "parent: ref(parents)? @convert(v)",
                           "INSERT INTO t (id, v) VALUES (3, '3')", "foreign key constraint fails");
}

BOOST_AUTO_TEST_CASE(no_loss_slips_past_strict) {
    options.strict = true;
    checkCannotSlipThrough("v: string? @explicit", "v: int? @explicit", "INSERT INTO t (id, v) VALUES (3, 'black')",
                           "a strict migration would lose this value of v");
}

BOOST_AUTO_TEST_CASE(no_null_slips_past_strict) {
    options.strict = true;
    checkCannotSlipThrough("v: int? @explicit", "v: int @explicit", "INSERT INTO t (id, v) VALUES (3, NULL)",
                           "a strict migration would lose this value of v");
}

BOOST_AUTO_TEST_CASE(an_update_that_changes_nothing_moves_no_timestamp) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, v FLOAT, seen DATETIME DEFAULT '2001-01-01' ON UPDATE CURRENT_TIMESTAMP)");
    sql("INSERT INTO t (id, v) VALUES (1, 16777214), (2, 16777214)");
    auto schema = remold({"pull"}).out;
    migrate(schema);
    after("'0.follow_insert', true", [&] { sql("UPDATE t SET v = v"); });
    andAfter("LOCK TABLES _remold_state", [&] { sql("UPDATE t SET v = v + 1 WHERE id = 2"); });
    const auto type = schema.find("v: ");
    migrate(schema.replace(type, schema.find('\n', type) - type, "v: int?"));
    BOOST_TEST(text("SELECT v, YEAR(seen) = 2001 FROM t") == "16777214, 1; 16777215, 0");
}

BOOST_AUTO_TEST_CASE(a_dropped_timestamp_is_kept_as_the_row_held_it) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, v INT, seen DATETIME DEFAULT '2001-01-01' ON UPDATE CURRENT_TIMESTAMP)");
    sql("INSERT INTO t (id, v) VALUES (1, 1), (2, 2), (3, 3)");
    migrate(remold({"pull"}).out);
    std::string held;
    after("'0.follow_insert', true", [&] {
        sql("UPDATE t SET v = IF(id = 2, 20, v)");
        sql("UPDATE t SET seen = NOW() WHERE id = 3");
        held = text("SELECT * FROM t");
    });
    migrate("table t @plain { id: int  v: string?  @key(id) }");
    rollback();
    CHECK_CONTAINS(held, "1, 1, 2001-01-01");
    BOOST_TEST(text("SELECT * FROM t") == held);
}

BOOST_AUTO_TEST_CASE(a_long_transaction_is_named_and_holds_up_nobody_else) {
    stock(20);
    std::optional<sql::Connection> blocker;
    std::uint64_t blocker_id = 0;
    int waits = 0;
    for (const auto* moment : {"INSERT INTO _remold_runs", among_triggers.c_str(), "LOCK TABLES _remold_state"}) {
        BOOST_TEST_INFO_SCOPE(moment);
        after(moment, [&] {
            blocker = transactionWith("UPDATE products SET note = 'held' WHERE id = 1");
            blocker_id = blocker->id();
        });
        whenWaiting([&](const std::string& notice) {
            ++waits;
            CHECK_CONTAINS(notice, "'products'");
            CHECK_CONTAINS(notice, fmt::format("the transaction of connection {} (", blocker_id));
            sql("UPDATE products SET note = 'free' WHERE id = 2");
            database.query("products").where("id = 3").update({{"note", "free"}});
            blocker.reset();
        });
        migrate(new_shop);
        removeHooks();
        rollback();
    }
    BOOST_TEST(waits == 3);
}

BOOST_AUTO_TEST_CASE(a_transaction_on_a_related_table_leaves_no_swap_half_done) {
    const auto schema = [](const std::string& type) {
        return fmt::format(
            "table parents {{}}\ntable a {{\nv: {0}? @explicit\n}}\n"
            "table b {{\nv: {0}? @explicit\nparent: ref(parents)?\n}}\n"
            "table children {{\nb: ref(b)?\n}}",
            type);
    };
    migrate(schema("string"));
    sql("INSERT INTO parents (id) VALUES (1)");
    sql("INSERT INTO children (id) VALUES (1)");
    for (const auto* statement : {"UPDATE children SET _data = '{}'", "DO (SELECT COUNT(*) FROM children)",
                                  "UPDATE parents SET _data = '{}'", "DO (SELECT COUNT(*) FROM parents)"}) {
        BOOST_TEST_INFO_SCOPE(statement);
        std::optional<sql::Connection> blocker;
        after("LOCK TABLES _remold_state", [&] { blocker = transactionWith(statement); });
        andAfter("UPDATE _remold_state SET version", [&] { blocker.reset(); });
        const auto check_whole = [&](const std::string&) {
            BOOST_TEST(text("SELECT COUNT(DISTINCT DATA_TYPE) FROM information_schema.COLUMNS "
                            "WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME IN ('a', 'b') AND COLUMN_NAME = 'v'") ==
                       "1");
            BOOST_TEST(errorOf([&] { return database.query("a").count(); }) == accepted);
            blocker.reset();
        };
        // Whether a transaction on a parent is in the way depends on the server.
        whenWaiting(check_whole, std::string_view(statement).find("children") != std::string::npos);
        migrate(schema("int"));
        removeHooks();
        rollback();
    }
    BOOST_TEST(structure() == freshStructure(schema("string")));
}

BOOST_AUTO_TEST_CASE(waiting_has_a_limit) {
    stock(20);
    options.lock_timeout = {};
    const auto blocker = transactionWith("DO (SELECT COUNT(*) FROM makers)");
    const auto message = errorOf([&] { migrate(new_shop); });
    CHECK_CONTAINS(message, "gave up waiting for table 'makers'");
    CHECK_CONTAINS(message, "raise --lock-timeout");
}

BOOST_AUTO_TEST_CASE(a_database_opened_earlier_takes_up_the_new_layout) {
    stock(2);
    const auto earlier = db.open();
    const auto product = earlier.query("products").where("id = 1");
    product.update({{"weight", 5}});
    migrate(new_shop);
    product.update({{"weight", 6}});
    BOOST_TEST(text("SELECT weight, JSON_EXTRACT(_data, '$.weight') FROM products WHERE id = 1") == "6, NULL");
    CHECK_CONTAINS(errorOf([&] { product.update({{"label", "old"}}); }), "'label'");
    rollback();
    BOOST_TEST(product.value<int>("weight") == 6);
}

BOOST_AUTO_TEST_CASE(of_two_migrations_one_waits_for_the_other) {
    stock(20);
    const auto file = folder.write("shop.schema", new_shop).string();
    std::optional<ChildProcess> second;
    after(among_triggers, [&] {
        second.emplace(std::vector<std::string>{REMOLD_COMMAND, "migrate", file, "--db", db.url()});
        waitUntil([&] { return second->err().find("held by another migration on connection") != std::string::npos; });
    });
    migrate(new_shop);
    const auto result = second->wait();
    BOOST_TEST(result.exit_code == 0);
    BOOST_TEST(result.out == Report().text());
    BOOST_TEST(text("SELECT state FROM _remold_runs") == "done; done");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
