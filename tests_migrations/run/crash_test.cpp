#include <boost/test/unit_test.hpp>

#include <csignal>

#include <fmt/format.h>

#include "query/src/local/local_server.hpp"
#include "tests_migrations/fixtures/shop_fixture.hpp"
#include "tests_support/error_message.hpp"
#include "tests_support/wait_until.hpp"

namespace remold::testing {
namespace {

/// More than the first chunk takes.
constexpr int stocked = 520;

const std::string way_out =
    "The migration is unfinished, and no value is lost. Run `remold migrate` again to resume it, "
    "or `remold rollback` to undo it.";

struct CrashFixture : ShopFixture {
    /// An update, an insert and a delete that mean the same in either layout. Only the old one can take a value that
    /// does not convert; returns whether it did.
    bool write(bool lossy = true) {
        sql("UPDATE makers SET code = '33' WHERE id = 3");
        sql("DELETE FROM products WHERE id = 5");
        if (hasColumn("products", "name")) {
            sql("UPDATE products SET color = 41, stock = 42, weight = 43, name = 'new', "
                "_data = JSON_SET(_data, '$.size', 44) WHERE id = 1");
            sql("INSERT INTO products (id, sku, color, stock, weight) VALUES (900, 'N', 0, 1, 9)");
            return false;
        }
        sql("UPDATE products SET color = '41', stock = 42, label = 'new', "
            "_data = JSON_SET(_data, '$.size', '44', '$.weight', 43) WHERE id = 1");
        sql(fmt::format(
            "INSERT INTO products (id, sku, color, stock, maker_number, _data) VALUES (900, 'N', '{}', 1, {}, "
            "JSON_OBJECT('weight', 9))",
            lossy ? "teal" : "0", lossy ? "2" : "NULL"));
        return lossy;
    }

    void useServer(const sql::LocalServer& server) {
        db.connection() = sql::Connection(server.address());
        database = Database::open(server.address().url());
    }
};

/// What an unbroken run gives, where the same writes come before it.
struct Unbroken {
    explicit Unbroken(bool lossy) {
        CrashFixture shop;
        shop.stock(stocked);
        shop.write(lossy);
        before = shop.everything();
        shop.migrate(new_shop);
        after = shop.everything();
    }

    std::string before;
    std::string after;
};

const Unbroken& unbroken(bool lossy) {
    static const Unbroken with_loss(true);
    static const Unbroken without_loss(false);
    return lossy ? with_loss : without_loss;
}

/// With a new shop for each point.
void atEachPoint(int first, int at_least, const std::function<bool(CrashFixture&, int)>& trial) {
    forEachPoint(first, at_least, [&](int point) {
        CrashFixture shop;
        shop.stock(stocked);
        return trial(shop, point);
    });
}

}  // namespace

BOOST_AUTO_TEST_SUITE(crashes)

BOOST_AUTO_TEST_CASE(a_killed_migration_resumes) {
    atEachPoint(1, 100, [](CrashFixture& shop, int point) {
        const auto death = shop.dieAt(point, [&] { shop.migrate(new_shop); });
        if (!death) return false;
        BOOST_TEST_INFO_SCOPE(*death);
        const auto& expected = unbroken(shop.write());
        shop.migrate(new_shop);
        BOOST_TEST(firstDifference(shop.everything(), expected.after) == "");
        shop.rollback();
        BOOST_TEST(firstDifference(shop.everything(), expected.before) == "");
        return true;
    });
}

BOOST_AUTO_TEST_CASE(a_killed_migration_rolls_back) {
    atEachPoint(5, 100, [](CrashFixture& shop, int point) {
        const auto death = shop.dieAt(point, [&] { shop.migrate(new_shop); });
        if (!death) return false;
        BOOST_TEST_INFO_SCOPE(*death);
        const auto& expected = unbroken(shop.write());
        // Before it is in the journal, the last migration is the one that made the shop.
        const bool begun = shop.text("SELECT MAX(id) FROM _remold_runs") == "2";
        begun ? shop.rollback() : shop.migrate(old_shop);
        BOOST_TEST(firstDifference(shop.everything(), expected.before) == "");
        BOOST_TEST(shop.text("SHOW TABLES LIKE '%\\_remold\\_%\\_2\\_%'") == "");
        return true;
    });
}

BOOST_AUTO_TEST_CASE(a_killed_rollback_resumes) {
    atEachPoint(8, 60, [](CrashFixture& shop, int point) {
        shop.migrate(new_shop);
        const auto death = shop.dieAt(point, [&] { shop.rollback(); });
        if (!death) return false;
        BOOST_TEST_INFO_SCOPE(*death);
        const auto& expected = unbroken(shop.write());
        if (shop.text("SELECT state FROM _remold_runs WHERE id = 2") == "done") shop.rollback();
        BOOST_TEST(firstDifference(shop.everything(), expected.before) == "");
        BOOST_TEST(shop.text("SELECT state FROM _remold_runs ORDER BY id") == "done; rolled back; done");
        return true;
    });
}

BOOST_AUTO_TEST_CASE(a_refused_run_that_is_killed_is_still_undone) {
    atEachPoint(3, 25, [](CrashFixture& shop, int point) {
        shop.sabotage = "INSERT INTO products (id, sku) VALUES (800, 'S7')";
        const auto death = shop.dieAt(
            point, [&] { shop.refusal(new_shop); }, "UPDATE _remold_runs SET state = 'undoing'");
        if (!death) return false;
        BOOST_TEST_INFO_SCOPE(*death);
        const auto& expected = unbroken(shop.write());
        if (point % 2 == 0 && shop.lastState() == "undoing") {
            shop.rollback();
        } else {
            BOOST_TEST(violationsOf(shop.refusal(new_shop)) == "products.sku unique 2");
        }
        shop.sql("DELETE FROM products WHERE id = 800");
        BOOST_TEST(firstDifference(shop.everything(), expected.before) == "");
        return true;
    });
}

BOOST_FIXTURE_TEST_CASE(a_lost_connection_says_how_to_go_on, CrashFixture) {
    stock(stocked);
    for (const auto* moment :
         {"INSERT INTO `zz_remold_shadow_2_1`", "CREATE TRIGGER `", "SET swapping = true", "RENAME TABLE"}) {
        BOOST_TEST_INFO_SCOPE(moment);
        after(moment, [&] {
            for (const auto& row : db.connection().rows("SELECT ID FROM information_schema.PROCESSLIST "
                                                        "WHERE DB = DATABASE() AND ID <> CONNECTION_ID()")) {
                errorOf([&] { sql("KILL " + *row[0]); });  // It may have ended by itself.
            }
        });
        CHECK_CONTAINS(errorOf<ConnectionLost>([&] { migrate(new_shop); }), way_out);
    }
    const auto& expected = unbroken(write());
    migrate(new_shop);
    BOOST_TEST(firstDifference(everything(), expected.after) == "");
}

BOOST_FIXTURE_TEST_CASE(a_killed_server_loses_nothing, CrashFixture) {
    const TemporaryFolder home;
    const sql::LocalServer server(home.path(), {"--innodb-flush-log-at-trx-commit=1"});
    useServer(server);
    stock(stocked);
    const auto crash_after = [&](const std::string& moment) {
        BOOST_TEST_INFO_SCOPE(moment);
        after(moment, [&] {
            kill(sql::LocalServer::status(home.path())->pid, SIGKILL);
            waitUntil([&] { return !sql::LocalServer::status(home.path()); });
        });
        CHECK_CONTAINS(errorOf<ConnectionLost>([&] { migrate(new_shop); }), way_out);
        server.revive();
        useServer(server);
    };
    crash_after("INSERT INTO `zz_remold_shadow_2_1`");
    crash_after("CREATE TRIGGER `");
    const auto& expected = unbroken(write());
    crash_after("UPDATE _remold_lanes");
    crash_after("RENAME TABLE");
    crash_after("INSERT INTO `_remold_kept_2_1`");
    migrate(new_shop);
    BOOST_TEST(firstDifference(everything(), expected.after) == "");
    rollback();
    BOOST_TEST(firstDifference(everything(), expected.before) == "");
}

BOOST_FIXTURE_TEST_CASE(a_full_disk_loses_nothing, CrashFixture) {
    // One data file that may not grow fills up as a disk does, and takes no privilege to set up.
    const TemporaryFolder home;
    std::optional<sql::LocalServer> server;
    int megabytes = 0;
    const auto enlarge = [&] {
        server.reset();
        const auto file = fmt::format("--innodb-data-file-path=ibdata1:12M:autoextend:max:{}M", megabytes += 24);
        useServer(server.emplace(home.path(), std::vector<std::string>{"--innodb-file-per-table=0", file}));
    };
    // InnoDB either says so, or aborts where one of its own threads is the first to find no room.
    const auto check_full = [&](const std::string& message) {
        if (message.find("full") != std::string::npos || message.find("No more room") != std::string::npos) return;
        CHECK_CONTAINS(message, "(error 20");
        waitUntil([&] { return !sql::LocalServer::status(home.path()); });
    };
    enlarge();
    sql("CREATE TABLE ballast (id INT AUTO_INCREMENT PRIMARY KEY, bytes MEDIUMBLOB)");
    stock(stocked);
    const auto& expected = unbroken(write());
    for (const auto* moment : {"'1.shape', true", "RENAME TABLE"}) {
        BOOST_TEST_INFO_SCOPE(moment);
        after(moment, [&] {
            for (const int size : {500'000, 5'000}) {
                check_full(errorOf([&] {
                    for (;;) sql(fmt::format("INSERT INTO ballast VALUES (NULL, SPACE({}))", size));
                }));
            }
        });
        const auto message = errorOf<ServerError>([&] { migrate(new_shop); });
        check_full(message);
        BOOST_TEST((message.ends_with(way_out) || message.ends_with("Nothing was changed.")), message);
        enlarge();
    }
    sql("DROP TABLE ballast");
    migrate(new_shop);
    BOOST_TEST(firstDifference(everything(), expected.after) == "");
    rollback();
    BOOST_TEST(firstDifference(everything(), expected.before) == "");
}

BOOST_FIXTURE_TEST_CASE(ctrl_c_stops_the_command_cleanly, CrashFixture) {
    stock(stocked);
    const auto file = folder.write("shop.schema", new_shop).string();
    sql::Connection blocker(db.address());
    blocker.execute("START TRANSACTION");
    blocker.rows("SELECT * FROM products LIMIT 1");

    ChildProcess command({REMOLD_COMMAND, "migrate", file, "--db", db.url()});
    waitUntil([&] { return command.err().find("Waiting for table 'products'") != std::string::npos; });
    command.signal(SIGINT);
    const auto result = command.wait();
    BOOST_TEST(result.exit_code == 1);
    CHECK_CONTAINS(result.err, "stopped on request\n" + way_out);

    blocker.execute("COMMIT");
    const auto& expected = unbroken(write());
    CHECK_CONTAINS(remold({"migrate", file}).err, "Resuming migration 2");
    BOOST_TEST(firstDifference(everything(), expected.after) == "");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
