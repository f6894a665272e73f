#include <boost/test/unit_test.hpp>

#include <thread>

#include <numeric>
#include <remold/remold.hpp>

#include "query/src/chunks/pace.hpp"
#include "tests_queries/fixtures/shop.hpp"
#include "tests_support/check_contains.hpp"
#include "tests_support/error_message.hpp"
#include "tests_support/test_database.hpp"

namespace remold::testing {
namespace {

struct ManyRows {
    static constexpr int rows = 3000;

    static Schema schemaWith(std::string_view size) {
        return Schema::parse(
            fmt::format("table t @plain {{ a: string @length(3) @collate(utf8mb4_bin)  b: int {} n: int @implicit "
                        "@check(n < 5000)  twice: int @computed(n * 2)  @key(a, b) }}",
                        size));
    }

    ManyRows() {
        migrate(db, schemaWith(""));
        std::vector<Record> records;
        records.reserve(rows);
        for (int i = 0; i < rows; ++i)
            records.push_back({{"a", i < rows / 2 ? "X" : "x"}, {"b", i % (rows / 2)}, {"n", i}});
        t.insertMany(records);
    }

    /// The sum of all increments.
    int added() const { return t.value<int>("SUM(twice)") / 2 - rows * (rows - 1) / 2; }

    static ChunkProgress stopOf(const std::function<void()>& write, const std::string& reason) {
        try {
            write();
        } catch (const ChunksStopped& stop) {
            CHECK_CONTAINS(stop.what(), reason);
            return stop.progress();
        }
        BOOST_FAIL("it did not stop");
        return {};
    }

    TestDatabase server;
    Database db = server.open();
    Query t = db.query("t");
    Query increment = t.select("n + 1 AS n");
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(chunks, ManyRows)

BOOST_AUTO_TEST_CASE(each_row_is_written_once_and_each_chunk_is_committed) {
    std::vector<ChunkProgress> reports;
    const auto note = [&](const ChunkProgress& progress) {
        reports.push_back(progress);
        BOOST_TEST(server.text("SELECT COUNT(*) FROM t WHERE twice / 2 <> b + IF(a = 'x', 1500, 0) AND a < 'y'") ==
                   std::to_string(progress.rows));
        if (reports.size() == 1) migrate(db, schemaWith("@long"));
        t.insert({{"a", "y"}, {"b", reports.size()}, {"n", 0}});
    };
    BOOST_TEST(increment.where("n % 2 = 0").inChunks({.progress = note}).bulkUpdate() == 1500U);
    BOOST_TEST(added() == 1500);
    BOOST_TEST(reports.size() > 2U);
    BOOST_TEST((reports.back().done && !reports.front().done));
    BOOST_TEST(t.where("a = 'X'").inChunks().update({{"n", 0}}) == 1500U);
    BOOST_TEST(t.where("twice = 0").inChunks().remove() == 1500 + reports.size());
    BOOST_TEST(t.inChunks().remove() == 1500U);
    BOOST_TEST(t.inChunks().remove() == 0U);
}

BOOST_AUTO_TEST_CASE(it_says_where_it_stopped_and_goes_on_from_there) {
    const std::stop_source stop;
    const auto first = stopOf(
        [&] {
            increment.inChunks({.progress = [&](const auto&) { stop.request_stop(); }, .stop = stop.get_token()})
                .bulkUpdate();
        },
        "stopped after the key 'X', 1, with 2 rows committed: it was asked to stop");
    BOOST_TEST(added() == 2);
    t.where("n = 2999").update({{"n", 4999}});
    const auto second =
        stopOf([&] { increment.inChunks({.after = first.position}).bulkUpdate(); }, "would break its @check");
    t.where("n = 4999").update({{"n", 2999}});
    BOOST_TEST(added() == static_cast<int>(2 + second.rows));
    increment.inChunks({.after = second.position}).bulkUpdate();
    BOOST_TEST(added() == rows);
}

BOOST_AUTO_TEST_CASE(chunks_grow_past_a_cost_that_each_of_them_has) {
    using namespace std::chrono_literals;
    const auto settled = [](std::chrono::microseconds fixed, std::uint64_t first) {
        sql::ChunkSize size(20ms, false, first);
        for (int i = 0; i < 60; ++i) size.took(fixed + 10us * size.rows() + (i == 0 ? 1s : 0s));
        return size.rows();
    };
    for (const auto first : {2U, 500U}) {
        BOOST_TEST(settled(1ms, first) / 10 == 190U);
        BOOST_TEST(settled(300ms, first) / 100 == 300U);
    }
    std::vector<int> many(20'000);
    std::iota(many.begin(), many.end(), 1000);
    BOOST_TEST(t.where("n IN (?)", many).inChunks().remove() == 2000U);
}

BOOST_AUTO_TEST_CASE(it_pauses_while_the_server_is_busy) {
    std::vector<std::jthread> sleepers;
    sleepers.reserve(3);
    for (int i = 0; i < 3; ++i) sleepers.emplace_back([&] { server.open().sql("SELECT SLEEP(1)"); });
    std::this_thread::sleep_for(std::chrono::milliseconds(400));
    const std::stop_source stop;
    const auto give_up = [&](const ChunkProgress&) { stop.request_stop(); };
    CHECK_CONTAINS(stopOf([&] { t.inChunks({.max_load = 2, .progress = give_up, .stop = stop.get_token()}).remove(); },
                          "before its first chunk")
                       .waiting,
                   "running threads, more than 2");
}

BOOST_AUTO_TEST_CASE(what_cannot_go_by_key_is_refused) {
    CHECK_CONTAINS(errorOf([&] { return t.select("b + 9000 AS b").inChunks().bulkUpdate(); }), "they cannot write 'b'");
    CHECK_CONTAINS(errorOf([&] { return t.limit(3).inChunks().remove(); }), "leave out orderBy, limit and offset");
    BOOST_CHECK_THROW(t.where("m = 1").inChunks().remove(), FormulaError);
    CHECK_CONTAINS(errorOf([&] { return db.transaction([&] { return t.inChunks().remove(); }); }),
                   "cannot run in a transaction");
    BOOST_TEST(added() == 0);
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
