#include "query/src/session/session.hpp"

#include <future>

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include <remold/remold.hpp>

#include "tests_queries/fixtures/shop.hpp"
#include "tests_support/wait_until.hpp"

namespace remold::testing {
namespace {

/// These tests commit, so each has a database of its own.
struct Accounts : TestDatabase {
    Accounts() {
        migrate(db, Schema::parse("table accounts { balance: int @explicit @default(0) }"));
        accounts.insertMany({{{"id", 1}}, {{"id", 2}}});
    }

    static void deposit(const Database& into, int id, int amount) {
        into.query("accounts").where("id = ?", id).select(Formula("balance + ? AS balance", amount)).bulkUpdate();
    }

    std::string committed() { return text("SELECT balance FROM accounts ORDER BY id"); }

    void killConnection() {
        const auto id = sql::Session::of(db).connection().id();
        connection().execute(fmt::format("KILL {}", id));
        waitUntil([&] {
            return text(fmt::format("SELECT 1 FROM information_schema.PROCESSLIST WHERE ID = {}", id)).empty();
        });
    }

    /// Waits until another session of this database is in a statement that starts like this.
    void awaitStatement(std::string_view start) {
        const auto running = fmt::format(
            "SELECT 1 FROM information_schema.PROCESSLIST WHERE DB = DATABASE() AND INFO LIKE '{}%'", start);
        waitUntil([&] { return !text(running).empty(); });
    }

    /// What a migration leaves behind, done by hand so that these tests depend on no conversion.
    void moveBalanceIntoData() {
        connection().execute("LOCK TABLES _remold_state WRITE, accounts WRITE");
        std::this_thread::sleep_for(sql::schema_lease);
        connection().execute("UPDATE accounts SET _data = JSON_OBJECT('balance', balance), balance = -1");
        connection().execute(
            "UPDATE _remold_state SET version = version + 1, schema_text = 'table accounts { balance: int @default(0) "
            "extra: int? }'");
        connection().execute("UNLOCK TABLES");
    }

    Database db = open();
    Query accounts = db.query("accounts");
    Query balances = accounts.select("balance").orderBy("id");
};

BOOST_FIXTURE_TEST_SUITE(sessions, Accounts)

BOOST_AUTO_TEST_CASE(a_transaction_rolls_back_unless_committed) {
    {
        const auto transaction = db.transaction();
        deposit(db, 1, 5);
    }
    auto transaction = db.transaction();
    deposit(db, 2, 7);
    BOOST_TEST(committed() == "0; 0");
    transaction.commit();
    BOOST_TEST(committed() == "0; 7");
    BOOST_TEST(errorOf([&] { transaction.commit(); }) == "cannot commit: the transaction has already ended");
}

BOOST_AUTO_TEST_CASE(transactions_nest) {
    auto outer = db.transaction();
    deposit(db, 1, 1);
    {
        const auto undone = db.transaction();
        auto inner = db.transaction();
        deposit(db, 1, 10);
        inner.commit();
    }
    auto kept = db.transaction();
    deposit(db, 1, 100);
    BOOST_CHECK_THROW(accounts.insert({{"id", 1}}), ServerError);
    BOOST_TEST(errorOf([&] { outer.commit(); }) == "cannot commit: a nested transaction is still open; end that first");
    kept.commit();
    outer.commit();
    BOOST_TEST(committed() == "101; 0");
}

BOOST_AUTO_TEST_CASE(after_a_deadlock_nothing_runs_outside_the_transaction) {
    // The server undoes the smaller transaction.
    const auto other = open();
    auto larger = other.transaction();
    other.query("accounts").insertMany(std::vector<Record>(20));
    deposit(other, 2, 1);

    auto transaction = db.transaction();
    deposit(db, 1, 10);
    auto blocked = std::async(std::launch::async, [&] { deposit(other, 1, 1); });
    {
        const auto nested = db.transaction();
        BOOST_CHECK_THROW(deposit(db, 2, 10), Deadlock);
    }
    blocked.get();
    larger.commit();

    const auto message = errorOf<Deadlock>([&] { deposit(db, 1, 100); });
    BOOST_TEST(message.starts_with("the transaction is undone and must be begun again, after: Deadlock"), message);
    BOOST_CHECK_THROW(transaction.commit(), Deadlock);
    transaction.rollback();
    BOOST_TEST(show(balances.limit(2)) == "1; 1");
}

BOOST_AUTO_TEST_CASE(a_deadlock_deep_in_a_cascade_is_noticed) {
    auto& larger = connection();
    for (const auto* statement :
         {"CREATE TABLE cards (id INT PRIMARY KEY AUTO_INCREMENT, account INT UNSIGNED, "
          "FOREIGN KEY (account) REFERENCES accounts (id) ON DELETE CASCADE)",
          "INSERT INTO cards VALUES (1, 1), (2, 1), (3, 2)", "SET SESSION TRANSACTION ISOLATION LEVEL READ UNCOMMITTED",
          "BEGIN", "SELECT * FROM cards WHERE id = 2 FOR UPDATE"})
        larger.execute(statement);
    for (int i = 0; i < 20; ++i) larger.execute("INSERT INTO cards VALUES ()");

    auto transaction = db.transaction();
    deposit(db, 2, 10);
    auto removal = std::async(std::launch::async, [&] { accounts.where("id = 1").remove(); });
    waitUntil([&] { return text("SELECT COUNT(*) FROM cards WHERE id = 1") == "0"; });
    larger.execute("SELECT * FROM accounts WHERE id = 2 FOR UPDATE");
    larger.execute("ROLLBACK");
    BOOST_CHECK_THROW(removal.get(), Deadlock);
    BOOST_CHECK_THROW(transaction.commit(), Deadlock);
    BOOST_TEST(committed() == "0; 0");
}

BOOST_AUTO_TEST_CASE(a_write_of_its_own_is_retried_after_a_deadlock) {
    const auto other = open();
    auto larger = other.transaction();
    other.query("accounts").insertMany(std::vector<Record>(20));
    deposit(other, 2, 1);
    auto both = std::async(std::launch::async,
                           [&] { return accounts.where("id <= 2").select("balance + 10 AS balance").bulkUpdate(); });
    connection().execute("SET SESSION TRANSACTION ISOLATION LEVEL READ UNCOMMITTED");
    waitUntil([&] { return text("SELECT balance FROM accounts WHERE id = 1") == "10"; });
    deposit(other, 1, 1);
    larger.commit();
    BOOST_TEST(both.get() == 2U);
    BOOST_TEST(show(balances.limit(2)) == "11; 11");
}

BOOST_AUTO_TEST_CASE(a_lost_connection_ends_the_transaction_and_then_reconnects) {
    {
        auto transaction = db.transaction();
        deposit(db, 1, 1);
        killConnection();
        BOOST_CHECK_THROW(deposit(db, 1, 10), ConnectionLost);
        BOOST_CHECK_THROW(deposit(db, 1, 100), ConnectionLost);
        BOOST_CHECK_THROW(transaction.commit(), ConnectionLost);
    }
    BOOST_TEST(show(balances) == "0; 0");
    killConnection();
    BOOST_CHECK_THROW(accounts.count(), ConnectionLost);
    deposit(db, 1, 5);
    BOOST_TEST(committed() == "5; 0");
}

BOOST_AUTO_TEST_CASE(an_update_through_a_snapshot_loses_no_concurrent_write) {
    sql::Session::of(db).connection().execute("SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED");
    const auto other = open();
    auto transaction = other.transaction();
    deposit(other, 2, 1);
    auto second = std::async(std::launch::async, [&] {
        return accounts.orderBy("id").offset(1).select("balance + 10 AS balance").bulkUpdate();
    });
    awaitStatement("UPDATE");
    transaction.commit();
    BOOST_TEST(second.get() == 1U);
    BOOST_TEST(committed() == "0; 11");
}

BOOST_AUTO_TEST_CASE(a_query_outlives_its_database) {
    const auto query = open().query("accounts");
    BOOST_TEST(query.count() == 2U);
}

BOOST_AUTO_TEST_CASE(no_call_meets_the_layout_from_before_a_migration) {
    const std::vector<std::function<std::string(const Database&)>> calls = {
        [](const Database& old) { return old.query("accounts").value("MAX(balance)").text(); },
        [](const Database& old) { return old.query("accounts").value("MAX(extra ?? 0)").text(); },
        [](const Database& old) {
            const auto transaction = old.transaction();
            return old.query("accounts").value("MAX(balance)").text();
        },
        [](const Database& old) {
            std::string last;
            old.query("accounts").each([&](const Row& row) { last = row["balance"].text(); });
            return last;
        },
    };
    std::vector<Database> programs;
    for (std::size_t i = 0; i < calls.size(); ++i) BOOST_TEST(calls[0](programs.emplace_back(open())) == "0");
    deposit(db, 1, 0);

    moveBalanceIntoData();
    for (std::size_t i = 0; i < calls.size(); ++i) BOOST_TEST(calls[i](programs[i]) == "0");
    deposit(db, 1, 5);
    BOOST_TEST(text("SELECT balance, _data FROM accounts WHERE id = 1") == R"(-1, {"balance": 5})");
}

BOOST_AUTO_TEST_CASE(a_swap_waits_for_an_open_transaction) {
    auto transaction = db.transaction();
    BOOST_TEST(accounts.count() == 2U);
    connection().execute("SET lock_wait_timeout = 1");
    BOOST_TEST(errorOf<ServerError>([&] {
                   connection().execute("LOCK TABLES _remold_state WRITE");
               }).ends_with("(error 1205)"));
}

BOOST_AUTO_TEST_CASE(a_swap_that_was_cut_off_stops_queries_but_not_opening) {
    connection().execute("UPDATE _remold_state SET swapping = TRUE");
    const std::string message =
        "a migration was cut off while it was swapping the tables' layout; run `remold migrate` again to finish it";
    BOOST_TEST(errorOf([&] { deposit(db, 1, 1); }) == message);
    BOOST_TEST(errorOf([&] { accounts.count(); }) == message);
    BOOST_TEST(open().schema().tableNames() == std::vector<std::string>{"accounts"});
    connection().execute("UPDATE _remold_state SET swapping = FALSE");
    BOOST_TEST(accounts.count() == 2U);
}

BOOST_AUTO_TEST_CASE(an_unknown_format_is_refused) {
    connection().execute("UPDATE _remold_state SET format = 99");
    BOOST_TEST(errorOf([&] { deposit(db, 1, 1); }) ==
               "Remold's tables in this database have format 99, and this release knows only format 1; use the release "
               "that last migrated it, or a later one");
}

BOOST_AUTO_TEST_CASE(a_database_that_was_never_migrated_says_so) {
    const TestDatabase empty;
    BOOST_TEST(empty.open().schema().tableNames().empty());
    BOOST_TEST(errorOf([&] { empty.open().query("accounts").insert({}); }) ==
               "there is no table 'accounts': the database has no schema yet; run `remold migrate FILE`");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
