#pragma once

#include <string>
#include <vector>

#include <remold/remold.hpp>

#include "tests_support/check_contains.hpp"
#include "tests_support/child_process.hpp"
#include "tests_support/test_database.hpp"

namespace remold::testing {

/// An empty database to migrate. Results are read with plain SQL, so that no test trusts the query layer.
struct MigrationFixture {
    explicit MigrationFixture(const sql::Address& server = testServer());

    Report plan(const std::string& schema) const;
    /// Both start a new `log`.
    Report migrate(const std::string& schema);
    Report rollback();
    /// The report of a migration that has to be refused.
    Report refusal(const std::string& schema);

    void sql(const std::string& statement) { db.connection().execute(statement); }
    /// Runs it under another sql_mode, to store what only other tools write.
    void sqlInMode(std::string_view mode, const std::string& statement);
    /// "1, black; 2, NULL"
    std::string text(const std::string& query) { return db.text(query); }

    /// Has the server report many rows for a table, so that a migration takes the ways that it has for large ones.
    void seemLarge(const std::string& table);

    /// Every row of every table but Remold's, with the keys of JSON objects in order.
    std::string rows();
    /// Their columns, indexes, foreign keys, checks and triggers, from information_schema.
    std::string structure();
    /// Helper columns, indexes, constraints, triggers and tables, other than the journal and what it keeps.
    std::string leftovers();

    /// The statements of the last run that start so.
    std::vector<std::string> statements(std::string_view start = "") const;
    /// Its entries of one kind, a line each.
    std::string logged(LogEntry::Kind kind) const;

    /// Runs the command in `folder`.
    ProcessResult remold(std::vector<std::string> words) const;

    TestDatabase db;
    TemporaryFolder folder;
    Database database = db.open();
    MigrateOptions options;
    std::vector<LogEntry> log;
};

/// "products.color unconvertible 2; products.size clamped 1"
std::string lossesOf(const Report& report);
/// "products.sku unique 2"
std::string violationsOf(const Report& report);

/// The structure of a new database that is created from the schema.
std::string freshStructure(const std::string& schema);

}  // namespace remold::testing
