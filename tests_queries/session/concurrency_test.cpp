#include <boost/test/unit_test.hpp>

#include <atomic>
#include <barrier>
#include <future>

#include <remold/remold.hpp>

#include "tests_queries/fixtures/shop.hpp"
#include "tests_support/check_contains.hpp"
#include "tests_support/error_message.hpp"
#include "tests_support/test_database.hpp"
#include "tests_support/wait_until.hpp"

namespace remold::testing {
namespace {

struct TwoUsers {
    TwoUsers() {
        migrate(db, Schema::parse("table shelves {}  table items { sku: string @explicit @length(9) @unique  n: int "
                                  "@default(0)  shelf: ref(shelves)? }"));
        db.query("shelves").insert({{"title", "top"}});
        items.insertMany({{{"sku", "a"}, {"shelf", 1}}, {{"sku", "b"}, {"shelf", 1}}, {{"sku", "c"}}});
    }

    /// Runs `work` in as many threads, with its number.
    static void inThreads(int count, const std::function<void(int)>& work) {
        std::vector<std::future<void>> threads;
        threads.reserve(static_cast<std::size_t>(count));
        for (int i = 0; i < count; ++i) threads.push_back(std::async(std::launch::async, work, i));
        for (auto& thread : threads) thread.get();
    }

    TestDatabase server;
    Database db = server.open();
    Database other = server.open();
    Query items = db.query("items");
    Query theirs = other.query("items");
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(concurrency, TwoUsers)

BOOST_AUTO_TEST_CASE(a_lock_needs_a_transaction) {
    CHECK_CONTAINS(errorOf([&] { return items.forUpdate().get(); }), "forUpdate needs a transaction");
    CHECK_CONTAINS(errorOf([&] { return items.forShare().count(); }), "forShare needs a transaction");
    CHECK_CONTAINS(errorOf([&] { items.forShare().each([](const Row&) {}); }), "forShare needs a transaction");
    CHECK_CONTAINS(errorOf([&] { return items.skipLocked().get(); }), "add forUpdate or forShare");
    CHECK_CONTAINS(errorOf([&] { return items.forUpdate().noWait().remove(); }), "a write waits for its locks");
}

BOOST_AUTO_TEST_CASE(locked_rows_are_skipped_or_refused) {
    const auto mine = db.transaction();
    const auto second = other.transaction();
    BOOST_TEST(items.forUpdate().find(1).has_value());
    BOOST_TEST(items.forShare().where("id = 2").count() == 1);
    BOOST_TEST(db.query("shelves").forUpdate().count() == 1);
    BOOST_TEST(show(theirs.select("id", "shelf.title").orderBy("id").forShare().skipLocked()) == "2, top; 3, NULL");
    BOOST_TEST(show(theirs.select("id").orderBy("id").forUpdate().skipLocked()) == "3");
    BOOST_CHECK_THROW(theirs.forShare().noWait().find(1), LockTimeout);
    BOOST_TEST(theirs.forShare().noWait().find(2).has_value());
}

BOOST_AUTO_TEST_CASE(a_locking_read_sees_the_latest_values_of_referring_rows_too) {
    const auto mine = db.transaction();
    const auto shelves = db.query("shelves").select("SUM(items.n)");
    BOOST_TEST(show(shelves) == "0");
    theirs.update({{"n", 2}});
    BOOST_TEST(show(shelves) == "0");
    BOOST_TEST(show(shelves.forUpdate()) == "4");
}

BOOST_AUTO_TEST_CASE(a_transaction_commits_its_callback_or_rolls_it_back) {
    BOOST_TEST(db.transaction([&] { return items.insert({{"sku", "d"}}); }) > 3U);
    const auto fails = [&] {
        items.remove();
        throw std::runtime_error("no");
    };
    BOOST_CHECK_THROW(db.transaction(fails), std::runtime_error);
    db.transaction([&] {
        items.update({{"n", 1}});
        BOOST_CHECK_THROW(db.transaction(fails), std::runtime_error);
        CHECK_CONTAINS(errorOf([&] { db.transaction([] {}, Isolation::Serializable); }),
                       "the isolation of the outermost one");
    });
    BOOST_TEST(theirs.value<int>("SUM(n)") == 4);
}

BOOST_AUTO_TEST_CASE(an_isolation_level_lasts_for_one_transaction) {
    const auto sees_a_write = [&] {
        const auto before = items.count();
        theirs.insert({{"sku", std::to_string(before)}});
        return items.count() > before;
    };
    BOOST_TEST(db.transaction(sees_a_write, Isolation::ReadCommitted));
    BOOST_TEST(!db.transaction(sees_a_write));
}

BOOST_AUTO_TEST_CASE(a_deadlock_runs_the_outermost_callback_again) {
    std::barrier both(2);
    std::atomic<int> runs = 0;
    inThreads(2, [&](int me) {
        const auto& own = me == 0 ? db : other;
        const auto add = [&](int id) { own.query("items").where("id = ?", id).select("n + 1 AS n").bulkUpdate(); };
        own.transaction([&] {
            add(1 + me);
            if (++runs <= 2) both.arrive_and_wait();
            own.transaction([&] { add(2 - me); });
        });
    });
    BOOST_TEST(runs >= 3);
    BOOST_TEST(show(items.select("n").orderBy("id")) == "2; 2; 0");
}

BOOST_AUTO_TEST_CASE(upserts_of_the_same_rows_from_many_threads_all_succeed) {
    const Pool pool(server.url(), {.size = 4});
    inThreads(8, [&](int me) {
        for (int i = 0; i < 30; ++i)
            pool.acquire().query("items").upsert({{"sku", std::to_string(i)}, {"n", me + 1}}, {"sku"});
    });
    BOOST_TEST(items.where("n > 0").count() == 30);
}

BOOST_AUTO_TEST_CASE(a_pool_has_a_bound_and_a_time_out) {
    int seen = 0;
    const Pool pool(
        db,
        {.size = 1, .timeout = std::chrono::milliseconds(50), .on_statement = [&](const StatementEvent&) { ++seen; }});
    const auto id_of = [](const Database& each) {
        return each.sql("SELECT CONNECTION_ID() AS id").at(0).get<std::uint64_t>("id");
    };
    const auto id = id_of(pool.acquire());
    BOOST_TEST(seen == 1);
    {
        const auto query = pool.acquire().query("items");
        BOOST_CHECK_THROW(std::ignore = pool.acquire(), PoolTimeout);
    }
    BOOST_TEST(id_of(pool.acquire()) == id);
    db.execute(fmt::format("KILL {}", id));
    waitUntil([&] { return db.sql("SELECT 1 FROM information_schema.PROCESSLIST WHERE ID = ?", id).empty(); });
    BOOST_TEST(id_of(pool.acquire()) != id);

    const Pool nowhere(server.url().replace(server.url().find(server.address().database), 1, "z"), {.size = 1});
    for (int i = 0; i < 2; ++i) BOOST_CHECK_THROW(std::ignore = nowhere.acquire(), ServerError);
}

BOOST_AUTO_TEST_CASE(plain_sql_is_part_of_the_transaction_and_cannot_end_it_unnoticed) {
    {
        const auto open = db.transaction();
        BOOST_TEST(db.execute("DELETE FROM items WHERE sku IN (?)", std::vector{"a", "b"}) == 2);
        BOOST_TEST(items.count() == 1);
    }
    BOOST_TEST(items.count() == 3);
    CHECK_CONTAINS(errorOf([&] { return db.sql("CREATE TABLE x (a INT)", 1); }), "has 0 of '?', and 1 values");
    BOOST_CHECK_THROW(db.sql("BEGIN"), Error);
    items.where("id = 1").remove();
    BOOST_TEST(theirs.count() == 2);
    db.execute("CREATE PROCEDURE finish() COMMIT");
    auto first = db.transaction();
    items.remove();
    for (const auto* statement : {"/* x */ start transaction", "COMMIT AND CHAIN", "LOCK TABLES items READ"})
        CHECK_CONTAINS(errorOf([&] { return db.execute(statement); }), "use Database::transaction");
    CHECK_CONTAINS(errorOf([&] { return db.execute("CREATE TABLE items (a INT)"); }),
                   "would commit the open transaction");
    db.execute("CREATE TEMPORARY TABLE x (a INT)");
    first.rollback();
    auto open = db.transaction();
    CHECK_CONTAINS(errorOf([&] { return db.sql("CALL finish()"); }), "has committed or undone the open transaction");
    BOOST_CHECK_THROW(items.remove(), Error);
    open.rollback();
    server.connection().execute("CREATE PROCEDURE twice(n INT) BEGIN SELECT n AS a; SELECT 'x' AS b, n * 2 AS c; END");
    BOOST_TEST(fmt::format("{}", fmt::join(db.sql("CALL twice(?)", 4), "; ")) == "a: 4; b: x, c: 8");
    BOOST_TEST(items.count() == 2);
}

BOOST_AUTO_TEST_CASE(an_observer_sees_each_statement_and_values_only_on_request) {
    std::string log;
    const auto note = [&](const StatementEvent& event) {
        BOOST_TEST(event.elapsed.count() > 0);
        log += fmt::format("{}{} [{}]\n", event.failed ? "FAILED " : "", event.sql, fmt::join(event.values, ", "));
        items.count();  // Throws, and changes nothing.
    };
    db.onStatement(note);
    items.insert({{"sku", "secret"}});
    BOOST_CHECK_THROW(items.insert({{"sku", "secret"}}), ServerError);
    BOOST_TEST(db.sql("SELECT id FROM items WHERE sku IN (?)", std::vector<std::string>(20'000, "secret")).size() ==
               1U);
    for (const auto* part : {"START TRANSACTION []", "\nINSERT INTO `items`", "FAILED INSERT", "COMMIT []"})
        CHECK_CONTAINS(log, part);
    BOOST_TEST(log.find("secret") == std::string::npos);
    db.onStatement(note, ShowValues::Yes);
    const auto query = items.where("sku = ?", "secret");
    query.get();
    CHECK_CONTAINS(log, query.toSql() + " [secret]");
    db.onStatement(nullptr);
    log.clear();
    query.get();
    BOOST_TEST(log == "");
}

BOOST_AUTO_TEST_CASE(a_long_list_needs_no_temporary_table) {
    std::vector<std::string> skus(20'000, "none");
    skus.back() = "B";
    db.execute("SET SESSION TRANSACTION READ ONLY");
    BOOST_TEST(show(items.select("id").where("sku IN (?)", skus)) == "2");
    BOOST_TEST(items.where("id NOT IN (?)", std::vector(20'000, 3)).count() == 2);
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
