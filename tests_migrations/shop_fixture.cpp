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

int stride() {
    const char* given = std::getenv("REMOLD_CRASH_STRIDE");
    return given != nullptr ? std::max(1, std::stoi(given)) : 11;
}

/// Dying after any other statement leaves what dying after the one before it does.
bool changesAnything(const std::string& statement) {
    return !statement.starts_with("SELECT") && !statement.starts_with("SHOW") && !statement.starts_with("SET") &&
           !statement.starts_with("START");
}

}  // namespace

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
        if (entry.kind == LogEntry::Kind::Statement || entry.kind == LogEntry::Kind::Journal) action(entry.text);
    };
}

void ShopFixture::after(std::string part, std::function<void()> action) {
    // Shared, as each run takes a copy of the options.
    const auto pending = std::make_shared<std::function<void()>>(std::move(action));
    afterEachStatement([part = std::move(part), pending](const std::string& statement) {
        if (*pending && statement.find(part) != std::string::npos) std::exchange(*pending, nullptr)();
    });
}

void ShopFixture::atEachFreeMoment(const std::function<void()>& action) {
    options.jobs = 1;
    afterEachStatement([action, held = false](const std::string& statement) mutable {
        if (statement.starts_with("START") || statement.starts_with("LOCK TABLES")) held = true;
        if (statement == "COMMIT" || statement == "UNLOCK TABLES") held = false;
        if (!held && !statement.starts_with("SET") && !statement.starts_with("SHOW")) action();
    });
}

void ShopFixture::whenWaiting(const std::function<void(const std::string&)>& action) {
    options.log = [action, earlier = options.log](const LogEntry& entry) {
        earlier(entry);
        if (entry.kind == LogEntry::Kind::Notice && entry.text.starts_with("Waiting")) action(entry.text);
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
    int point = (first - 1) % stride() + 1;
    while (trial(point)) point += stride();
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
