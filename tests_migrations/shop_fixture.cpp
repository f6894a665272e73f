#include "tests_migrations/shop_fixture.hpp"

#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <iostream>
#include <sstream>

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

namespace remold::testing {
namespace {

int numberIn(const char* variable, int otherwise) {
    const char* given = std::getenv(variable);
    return given != nullptr && *given != '\0' ? std::stoi(given) : otherwise;
}

bool isStatement(const LogEntry& entry) {
    return entry.kind == LogEntry::Kind::Statement || entry.kind == LogEntry::Kind::Journal;
}

/// Dying after any other statement leaves what dying after the one before it does.
bool changesAnything(const std::string& statement) {
    return !statement.starts_with("SELECT") && !statement.starts_with("SHOW") && !statement.starts_with("SET") &&
           !statement.starts_with("START");
}

}  // namespace

ShopFixture::~ShopFixture() {
    if (std::uncaught_exceptions() > 0) return;
    for (const auto& hook : hooks_) BOOST_CHECK_MESSAGE(hook.fired, "this hook never fired: " << hook.name);
}

std::atomic<bool>& ShopFixture::expectHook(std::string name) {
    auto& hook = hooks_.emplace_back();
    hook.name = std::move(name);
    return hook.fired;
}

void ShopFixture::stock(int products) {
    migrate(old_shop);
    sql("INSERT INTO makers (code) VALUES ('1'), (' 02'), ('acme'), (NULL), ('5'), ('6'), ('7'), ('8.5')");
    sql("INSERT INTO leaflets (_data) VALUES (JSON_OBJECT('title', 'spring')), (NULL)");
    sql(
        fmt::format("INSERT INTO products (id, sku, color, stock, note, label, maker_number, _data) "
                    "WITH RECURSIVE d (v) AS (SELECT 0 UNION ALL SELECT v + 1 FROM d WHERE v < 199), "
                    "numbers (n) AS (SELECT a.v * 200 + b.v + 1 FROM d a, d b) "
                    "SELECT n, CONCAT('S', n), ELT(n % 4 + 1, n, 'black', ' 007', NULL), IF(n % 3 = 1, NULL, n), "
                    "IF(n % 2, CONCAT('note ', n), NULL), CONCAT('label ', n), NULLIF(n % 9, 0), "
                    "JSON_OBJECT('size', IF(n % 5 = 1, 'XL', CONCAT(n)), 'weight', n, 'title', 'thing') "
                    "FROM numbers WHERE n <= {} ORDER BY n",
                    products));
}

bool ShopFixture::hasColumn(const std::string& table, const std::string& column) {
    return !text(fmt::format("SHOW COLUMNS FROM {} WHERE Field = '{}'", table, column)).empty();
}

void ShopFixture::afterEachStatement(std::function<void(const std::string&)> action) {
    options.log = [this, action = std::move(action)](const LogEntry& entry) {
        log.push_back(entry);
        if (isStatement(entry)) action(entry.text);
    };
}

void ShopFixture::after(std::string part, std::function<void()> action) {
    removeHooks();
    andAfter(std::move(part), std::move(action));
}

void ShopFixture::andAfter(std::string part, std::function<void()> action) {
    auto& fired = expectHook("after " + part);
    options.log = [&fired, part = std::move(part), action = std::move(action),
                   earlier = options.log](const LogEntry& entry) {
        earlier(entry);
        if (isStatement(entry) && entry.text.find(part) != std::string::npos && !fired.exchange(true)) action();
    };
}

void ShopFixture::atEachFreeMoment(const std::function<void()>& action) {
    options.jobs = 1;
    auto& fired = expectHook("at each free moment");
    afterEachStatement([&fired, action, held = false](const std::string& statement) mutable {
        if (statement.starts_with("START") || statement.starts_with("LOCK TABLES")) held = true;
        if (statement == "COMMIT" || statement == "UNLOCK TABLES") held = false;
        if (held || statement.starts_with("SET") || statement.starts_with("SHOW")) return;
        fired = true;
        action();
    });
}

void ShopFixture::whileColumnExists(const std::string& table, const std::string& column,
                                    const std::function<void()>& action) {
    atEachFreeMoment([=, this, &fired = expectHook(fmt::format("while {}.{} exists", table, column))] {
        if (!hasColumn(table, column)) return;
        fired = true;
        action();
    });
}

void ShopFixture::removeHooks() {
    afterEachStatement([](const std::string&) {});
}

void ShopFixture::whenWaiting(const std::function<void(const std::string&)>& action) {
    options.log = [action, earlier = options.log, &fired = expectHook("when waiting")](const LogEntry& entry) {
        earlier(entry);
        if (entry.kind != LogEntry::Kind::Notice || !entry.text.starts_with("Waiting")) return;
        fired = true;
        action(entry.text);
    };
}

void ShopFixture::interrupt(const std::string& schema, std::string part) {
    std::stop_source stop;
    options.stop = stop.get_token();
    after(std::move(part), [stop]() mutable { stop.request_stop(); });
    try {
        migrate(schema);
    } catch (const Interrupted&) {
        options.stop = {};
        return;
    }
    throw Error("the migration was not interrupted");
}

std::optional<std::string> ShopFixture::dieAt(int point, const std::function<void()>& work, const std::string& from) {
    const pid_t child = fork();
    if (child == 0) {
        int changes = 0;
        // Neither this nor _exit() may close the connections that belong to the parent.
        const auto inherited = std::exchange(database, db.open());
        options.jobs = 1;
        afterEachStatement([&](const std::string& statement) {
            if (statement.starts_with("INSERT INTO _remold_runs") && !sabotage.empty())
                sql::Connection(db.address()).execute(sabotage);
            if (!changesAnything(statement) || (changes == 0 && !statement.starts_with(from))) return;
            if (++changes < point) return;
            folder.write("last", statement.substr(0, 200));
            kill(getpid(), SIGKILL);
        });
        try {
            work();
        } catch (const std::exception& error) {
            std::cerr << error.what() << '\n';
            _exit(1);
        }
        _exit(0);
    }
    int status = 0;
    waitpid(child, &status, 0);
    BOOST_REQUIRE(status == 0 || (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL));
    if (status == 0) return std::nullopt;
    return fmt::format("killed at point {}, after {}", point, readFile(folder.path() / "last"));
}

void forEachPoint(int first, int at_least, const std::function<bool(int)>& trial) {
    const int stride = std::max(1, numberIn("REMOLD_CRASH_STRIDE", 11));
    const int offset = std::abs(numberIn("REMOLD_CRASH_OFFSET", 0));
    BOOST_TEST_INFO_SCOPE(fmt::format(
        "to repeat: REMOLD_CRASH_STRIDE={} REMOLD_CRASH_OFFSET={} build/tests_migrations/tests_migrations -t {}",
        stride, offset, boost::unit_test::framework::current_test_case().full_name()));
    int point = (first - 1 + offset) % stride + 1;
    while (trial(point)) point += stride;
    BOOST_TEST(point > at_least);
    BOOST_TEST_MESSAGE("the run ended before point " << point);
}

std::string firstDifference(const std::string& actual, const std::string& expected) {
    std::istringstream actual_lines(actual);
    std::istringstream expected_lines(expected);
    while (actual_lines || expected_lines) {
        std::string is;
        std::string should;
        std::getline(actual_lines, is);
        std::getline(expected_lines, should);
        if (is != should) return fmt::format("\n   found: {}\nexpected: {}", is, should);
    }
    return "";
}

}  // namespace remold::testing
