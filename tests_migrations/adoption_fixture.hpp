#pragma once

#include "tests_migrations/migration_fixture.hpp"

namespace remold::testing {

/// For tables that are made with plain SQL, as other tools make them.
struct AdoptionFixture : MigrationFixture {
    /// Pulls the schema, and adopts the tables without a statement.
    void adopt();

    /// The schema with other definitions for some properties, each the first of its name after `table`.
    std::string with(const std::string& table, const std::vector<std::string>& lines) const;

    /// Migrates, checks the result of `query` and the preview, and rolls back to the original.
    Report change(const std::string& changed, const std::string& query, const std::string& expected);

    std::string schema;
    std::string original;
};

}  // namespace remold::testing
