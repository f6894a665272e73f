#include <csignal>
#include <future>

#include <nlohmann/json.hpp>

#include "tests_migrations/fixtures/shop_fixture.hpp"
#include "tests_support/error_message.hpp"
#include "tests_support/wait_until.hpp"

// Steering a run from outside, and what it says of itself.
namespace remold::testing {
namespace {

using namespace std::chrono_literals;

struct ControlFixture : ShopFixture {
    ControlFixture() {
        migrate("table t @plain { id: int  n: int  @key(id) }");
        sql("INSERT INTO t WITH RECURSIVE k (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM k WHERE n < 199) "
            "SELECT a.n * 200 + b.n, 1 FROM k a, k b");
        sql("ANALYZE TABLE t");
        before = structure();
    }

    /// Has each chunk wait until the lock 'brake' is free.
    void brake() {
        sql("CREATE TRIGGER brake AFTER UPDATE ON _remold_lanes FOR EACH ROW DO SLEEP(IF(IS_FREE_LOCK(DATABASE()), 0, "
            "0.2))");
        sql("DO GET_LOCK(DATABASE(), 0)");
    }
    void speedUp() { sql("DO RELEASE_LOCK(DATABASE())"); }

    std::future<Report> startRun() {
        return std::async(std::launch::async,
                          [this] { return remold::migrate(db.open(), Schema::parse(wide), options); });
    }

    std::vector<std::string> command(std::vector<std::string> flags = {}) const {
        flags.insert(flags.begin(), {REMOLD_COMMAND, "--db", db.url(), "migrate", folder.write("wide.schema", wide)});
        return flags;
    }

    std::uint64_t rowsDone() { return std::stoull(text("SELECT COALESCE(SUM(rows_done), 0) FROM _remold_lanes")); }
    std::string workers() {
        return text(
            "SELECT COUNT(*) FROM information_schema.PROCESSLIST WHERE DB = DATABASE() AND STATE = 'User sleep'");
    }

    const std::string wide = "table t @plain { id: int  n: int @long  @key(id) }";
    std::string before;
};

BOOST_FIXTURE_TEST_SUITE(control, ControlFixture)

BOOST_AUTO_TEST_CASE(a_run_is_paused_throttled_and_resumed) {
    CHECK_CONTAINS(errorOf([&] { pause(database); }), "there is no run to pause");
    brake();
    options.jobs = 1;
    options.lock_timeout = 1s;
    auto run = startRun();
    waitUntil([&] { return status(database).rows_per_second > 0; });
    const auto busy = nlohmann::json::parse(status(database).json());
    BOOST_TEST(busy["state"] == "copying");
    BOOST_TEST((busy["running"] == true && busy["waiting"].is_null() && busy["seconds_left"] > 0 &&
                busy["backlog"].is_null()));

    throttle(database, {.jobs = 4});
    waitUntil([&] { return workers() == "4"; });
    throttle(database, {.jobs = 1});
    waitUntil([&] { return workers() == "1"; });

    pause(database);
    waitUntil([&] { return !status(database).waiting.empty(); });
    CHECK_CONTAINS(remold({"status"}).out, "Waiting: it is paused");
    const auto rows = rowsDone();
    BOOST_TEST((run.wait_for(1200ms) == std::future_status::timeout));
    BOOST_TEST(rowsDone() == rows);

    speedUp();
    BOOST_TEST(remold({"resume"}).exit_code == 0);
    run.get();
    BOOST_TEST(text("SELECT COUNT(*), SUM(n) FROM t") == "40000, 40000");
    BOOST_TEST(structure() == freshStructure(wide));
}

BOOST_AUTO_TEST_CASE(a_cancelled_run_is_undone_and_the_next_is_not) {
    CHECK_CONTAINS(cancel(database).text(), "nothing to cancel");
    brake();
    auto run = startRun();
    waitUntil([&] { return rowsDone() > 0; });
    pause(database);
    CHECK_CONTAINS(cancel(database).text(), "run 2 has been cancelled and undone");
    BOOST_TEST(structure() + leftovers() == before);
    CHECK_CONTAINS(errorOf<Cancelled>([&] { run.get(); }), "cancelled by `remold cancel`");
    speedUp();
    migrate(wide);
    BOOST_TEST(lastState() == "done");
}

BOOST_AUTO_TEST_CASE(a_dead_run_is_not_running_and_keeps_its_orders) {
    brake();
    ChildProcess first(command());
    waitUntil([&] { return rowsDone() > 0; });
    pause(database);
    first.signal(SIGKILL);
    first.wait();
    waitUntil([&] { return !status(database).running; });
    BOOST_TEST(status(database).state == "copying");

    ChildProcess second(command());
    waitUntil([&] { return second.err().find("Paused") != std::string::npos; });
    second.signal(SIGKILL);
    BOOST_TEST(remold({"cancel"}).exit_code == 0);
    BOOST_TEST(structure() + leftovers() == before);
}

BOOST_AUTO_TEST_CASE(a_run_past_its_swap_is_not_cancelled) {
    std::future<std::string> refusal;
    options.hook = [&](const Status& now, const std::stop_token& /*stop*/) {
        if (now.state != "cleaning up") return true;
        refusal = std::async(std::launch::async, [this] { return errorOf([&] { cancel(db.open()); }); });
        waitUntil([&] { return text("SELECT cancelled FROM _remold_control") == "1"; });
        return true;
    };
    migrate(wide);
    CHECK_CONTAINS(refusal.get(), "too late to cancel run 2, which has finished");
    BOOST_TEST(structure() == freshStructure(wide));
}

BOOST_AUTO_TEST_CASE(a_hook_sees_each_state_and_holds_the_run_before_the_swap) {
    const auto states = (folder.path() / "states").string();
    const auto gate = (folder.path() / "go").string();
    const auto hook = folder.write("hook", fmt::format(R"sh(
state=$(grep -o '"state": "[^"]*", "waiting"' | cut -d'"' -f4)
echo noise
[ "$state" != swapping ] || [ -e {} ] || exit 1
echo "$state" >>{}
[ "$state" != "cleaning up" ])sh",
                                                       gate, states));
    ChildProcess run(command({"--json", "--hook", "sh " + hook.string()}));
    waitUntil([&] { return status(database).waiting == "the hook, which fails in the state 'swapping'"; });
    BOOST_TEST(text("SELECT version FROM _remold_state") == "1");
    folder.write("go", "");
    const auto result = run.wait();
    BOOST_TEST(result.exit_code == 0, result.err);
    BOOST_TEST(nlohmann::json::accept(result.out));
    CHECK_CONTAINS(result.err, "too late to hold the run");
    BOOST_TEST(readFile(states) == "copying\nvalidating\nswapping\ncleaning up\ndone\n");
}

BOOST_AUTO_TEST_CASE(a_hook_that_never_agrees_or_never_ends_leaves_the_tables_alone) {
    const auto refused = run(command({"--hook", "false", "--lock-timeout", "0"}));
    CHECK_CONTAINS(refused.err, "gave up waiting for the hook");
    ChildProcess stuck(command({"--hook", "sleep 30"}));
    waitUntil([&] { return status(database).waiting == "the hook, which is running"; });
    cancel(database);
    stuck.signal(SIGTERM);
    BOOST_TEST(stuck.wait().exit_code == 1);
    BOOST_TEST(structure() + leftovers() == before);
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
