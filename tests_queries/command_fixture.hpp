#pragma once

#include <string>
#include <vector>

#include "query/src/quote.hpp"
#include "tests_support/child_process.hpp"
#include "tests_support/test_database.hpp"
#include "tests_support/wait_until.hpp"

namespace remold::testing {

/// A small shop for the real command to work on. Another process cannot join a test's transaction, so every test has
/// a database of its own, and a working folder of its own for any private server.
struct CommandFixture {
    CommandFixture() {
        const auto schema = sql::quoteText(R"(
            table categories { parent: ref(categories)? }
            table products {
                color: string? @explicit
                price: decimal(10, 2) @explicit
                extra: json?
                category: ref(categories)?
            })");
        const std::string standard = "id INT UNSIGNED AUTO_INCREMENT PRIMARY KEY, _data JSON, _overrides JSON";
        const std::string options = " CHARSET utf8mb4 COLLATE utf8mb4_unicode_ci";
        for (const auto& statement : std::vector<std::string>{
                 "CREATE TABLE _remold_state (id TINYINT PRIMARY KEY, format INT, version BIGINT UNSIGNED, "
                 "swapping BOOL, schema_text LONGTEXT)" +
                     options,
                 "INSERT INTO _remold_state VALUES (1, 1, 1, FALSE, " + schema + ")",
                 "CREATE TABLE categories (" + standard + ", parent_id INT UNSIGNED)" + options,
                 "CREATE TABLE products (" + standard +
                     ", color TEXT, price DECIMAL(10, 2) NOT NULL, category_id INT UNSIGNED)" + options,
                 R"(INSERT INTO categories (_data) VALUES ('{"title": "Kitchen"}'))",
                 R"(INSERT INTO products (_data, color, price, category_id) VALUES
                    ('{"title": "Kettle", "extra": {"watts": 2000}}', '255', 24.5, 1),
                    ('{"title": "茶碗"}', 'black', 9, 1),
                    (NULL, NULL, 120, NULL))",
             }) {
            db.connection().execute(statement);
        }
    }

    /// Runs the command on the shop.
    ProcessResult remold(std::vector<std::string> words, std::string input = "") const {
        words.insert(words.begin(), REMOLD_COMMAND);
        return run(words,
                   {.input = std::move(input), .folder = folder.path(), .environment = {{"REMOLD_DB", db.url()}}});
    }

    /// Standard error after the line that names the database.
    static std::string errorsOf(const ProcessResult& result) { return result.err.substr(result.err.find('\n') + 1); }

    bool hasBlockedStatement() {
        return db.text(
                   "SELECT COUNT(*) FROM information_schema.processlist "
                   "WHERE db = DATABASE() AND state LIKE 'Waiting for table%'") != "0";
    }

    TestDatabase db;
    TemporaryFolder folder;
};

}  // namespace remold::testing
