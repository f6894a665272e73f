#include <boost/test/unit_test.hpp>

#include <atomic>
#include <csignal>
#include <list>
#include <random>
#include <set>

#include <fmt/format.h>

#include "tests_migrations/fixtures/shop_fixture.hpp"
#include "tests_support/wait_until.hpp"

namespace remold::testing {
namespace {

using Clock = std::chrono::steady_clock;

constexpr int writer_count = 8;
constexpr int products = 12'000;

/// A product as each layout should show it: id, color, size, weight, stock and label.
struct Expected {
    std::string in_old;
    std::string in_new;
};

/// Writes rows that no other writer touches, so that any conflict is the migration's doing, and notes what the server
/// acknowledged. Each write names the renamed property, and so fails whole if it is meant for the other layout.
class Writer {
public:
    Writer(const TestDatabase& db, int number, const std::atomic<bool>& converting)
        : converting_(converting),
          number_(number),
          connection_(db.address()),
          database_(db.open()),
          random_(static_cast<unsigned>(number)) {
        for (int id = number + 1; id <= products; id += writer_count) ids_.push_back(id);
    }

    void run(const std::stop_token& stop) {
        while (!stop.stop_requested()) {
            const auto start = Clock::now();
            try {
                transact();
                ++acknowledged;
            } catch (const Deadlock&) {
                // DDL that finds no gap between transactions has to wait in line, and that can cost one its turn.
                ++deadlocks;
                if (converting_) errors.insert("a deadlock with a chunk or a trigger");
            } catch (const Error& error) {
                const std::string message = error.what();
                if (message.find(new_layout_ ? "'name'" : "'label'") == std::string::npos) errors.insert(message);
                new_layout_ = !new_layout_;
            }
            if (plain()) connection_.execute("ROLLBACK");
            worst_wait = std::max(worst_wait, Clock::now() - start);
            std::this_thread::sleep_for(std::chrono::milliseconds(random_() % 20));
        }
    }

    std::map<int, std::optional<Expected>> tally;  ///< Nothing for a deleted row.
    int sales = 0;
    std::atomic<int> acknowledged = 0;
    int deadlocks = 0;
    std::set<std::string> errors;
    Clock::duration worst_wait{};

private:
    bool plain() const { return number_ % 2 == 0; }

    void transact() {
        const bool several = random_() % 3 == 0;
        std::optional<Transaction> transaction;
        if (several && plain()) connection_.execute("START TRANSACTION");
        if (several && !plain()) transaction.emplace(database_.transaction());

        std::map<int, std::optional<Expected>> written;
        for (int i = 0; i < (several ? 3 : 1); ++i) {
            const auto choice = random_() % 10;
            const int id = choice < 2 ? next_id_ += writer_count : ids_[random_() % ids_.size()];
            if (written.contains(id) || (tally.contains(id) && !tally[id])) continue;
            written[id] = choice == 2 ? remove(id) : store(id, choice < 2);
        }
        if (several) sell();
        if (several && plain()) connection_.execute("COMMIT");
        if (transaction) transaction->commit();

        sales += several ? 1 : 0;
        for (auto& [id, expected] : written) {
            if (id > products && !tally.contains(id)) ids_.push_back(id);
            tally[id] = std::move(expected);
        }
    }

    void sell() {
        if (plain()) {
            connection_.execute(fmt::format("UPDATE makers SET sales = sales + 1 WHERE id = {}", number_ + 1));
        } else {
            database_.query("makers").where("id = ?", number_ + 1).select("sales + 1 AS sales").bulkUpdate();
        }
    }

    std::optional<Expected> remove(int id) {
        if (plain()) {
            connection_.execute(fmt::format("DELETE FROM products WHERE id = {}", id));
        } else {
            database_.query("products").where("id = ?", id).remove();
        }
        return std::nullopt;
    }

    Expected store(int id, bool inserts) {
        // Never the same value twice, and above all that the shop starts with.
        const int value = ++last_value_;
        const bool lossy = !new_layout_ && random_() % 3 == 0;
        const auto spelled = fmt::format("{}{}", lossy ? "x" : "", value);
        const auto stock = lossy ? "NULL" : std::to_string(value);
        if (plain()) {
            const auto set = new_layout_ ? fmt::format(
                                               "name = '{0}', color = {0}, stock = {0}, weight = {0}, "
                                               "_data = JSON_OBJECT('size', {0})",
                                               value)
                                         : fmt::format(
                                               "label = '{0}', color = '{1}', stock = {2}, "
                                               "_data = JSON_OBJECT('size', '{1}', 'weight', {0})",
                                               value, spelled, stock);
            connection_.execute(inserts ? fmt::format("INSERT INTO products SET id = {0}, sku = 'S{0}', {1}", id, set)
                                        : fmt::format("UPDATE products SET {} WHERE id = {}", set, id));
        } else {
            const auto typed = new_layout_ ? Value(value) : Value(spelled);
            Record record = {{new_layout_ ? "name" : "label", std::to_string(value)},
                             {"color", typed},
                             {"size", typed},
                             {"weight", value},
                             {"stock", lossy ? Value() : Value(value)}};
            if (inserts) record.insert(record.end(), {{"id", id}, {"sku", fmt::format("S{}", id)}});
            const auto query = database_.query("products");
            inserts ? query.insert(record) : query.where("id = ?", id).update(record);
        }
        return {fmt::format("{0}, {1}, \"{1}\", {2}, {3}, {2}", id, spelled, value, stock),
                fmt::format("{0}, {1}, {1}, {2}, {1}, {2}", id, lossy ? 0 : value, value)};
    }

    const std::atomic<bool>& converting_;
    int number_;
    sql::Connection connection_;
    Database database_;
    std::mt19937 random_;
    std::vector<int> ids_;
    int next_id_ = products + number_ + 1;
    int last_value_ = 100'000;
    bool new_layout_ = false;
};

struct StressFixture : ShopFixture {
    /// Runs the writers during `work`, and for some writes before and after it.
    void underLoad(const std::function<void()>& work) {
        std::vector<std::jthread> threads;
        for (auto& writer : writers) threads.emplace_back([&](const std::stop_token& stop) { writer.run(stop); });
        letEachWrite();
        work();
        letEachWrite();
    }

    void letEachWrite() {
        for (const auto& writer : writers) {
            const int target = writer.acknowledged + 10;
            waitUntil([&] { return writer.acknowledged >= target; });
        }
    }

    std::map<int, std::string> productsBy(const std::string& columns) {
        std::map<int, std::string> lines;
        const auto query = fmt::format("SELECT id, color, JSON_EXTRACT(_data, '$.size'), {} FROM products", columns);
        db.connection().eachRow(query, [&](const sql::TextRow& row) {
            auto& line = lines[std::stoi(*row[0])];
            for (const auto& field : row) line += (line.empty() ? "" : ", ") + field.value_or("NULL");
        });
        return lines;
    }

    void checkTally(const std::map<int, std::string>& found, std::map<int, std::string> expected,
                    std::string Expected::*layout) {
        std::vector<int> sales;
        for (const auto& writer : writers) {
            for (const auto& [id, row] : writer.tally) {
                expected.erase(id);
                if (row) expected[id] = *row.*layout;
            }
            sales.push_back(writer.sales);
            BOOST_TEST(fmt::to_string(fmt::join(writer.errors, "\n")) == "");
        }
        const auto lines = [](const std::map<int, std::string>& rows) {
            std::string text;
            for (const auto& row : rows) text += row.second + "\n";
            return text;
        };
        BOOST_TEST(firstDifference(lines(found), lines(expected)) == "");
        BOOST_TEST(text("SELECT sales FROM makers ORDER BY id") == fmt::to_string(fmt::join(sales, "; ")));
        BOOST_TEST(leftovers() == "");
    }

    std::atomic<bool> converting = false;
    std::list<Writer> writers;
};

}  // namespace

BOOST_AUTO_TEST_SUITE(stress)

BOOST_FIXTURE_TEST_CASE(eight_writers_lose_nothing_to_a_killed_migration_or_its_rollback, StressFixture) {
    const std::string old_columns = "JSON_EXTRACT(_data, '$.weight'), stock, label";
    const std::string new_columns = "weight, stock, name";
    stock(products);
    const auto original = productsBy(old_columns);
    migrate(new_shop);
    const auto converted = productsBy(new_columns);
    rollback();

    for (int i = 0; i < writer_count; ++i) writers.emplace_back(db, i, converting);
    options.progress = [&](const Progress& progress) { converting = !progress.done; };

    underLoad([&] {
        ChildProcess command(
            {REMOLD_COMMAND, "migrate", folder.write("shop.schema", new_shop).string(), "--db", db.url()});
        waitUntil([&] {
            return text("SELECT SUM(rows_done) > 1000 FROM _remold_lanes WHERE table_name = 'products'") == "1";
        });
        command.signal(SIGKILL);
        BOOST_TEST(command.wait().exit_code == 128 + SIGKILL);
        BOOST_TEST(lastState() == "running");
        letEachWrite();
        migrate(new_shop);
    });
    checkTally(productsBy(new_columns), converted, &Expected::in_new);

    underLoad([&] { rollback(); });
    checkTally(productsBy(old_columns), original, &Expected::in_old);

    for (const auto& writer : writers) {
        BOOST_TEST_MESSAGE(writer.acknowledged << " transactions, " << writer.deadlocks << " deadlocks, the slowest "
                                               << writer.worst_wait / std::chrono::milliseconds(1) << " ms");
    }
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
