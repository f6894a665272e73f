#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include <fmt/format.h>

#include "query/src/notifications.hpp"
#include "query/src/quote.hpp"
#include "tests_migrations/migration_fixture.hpp"

namespace remold::testing {

struct ComputedFixture : MigrationFixture {
    Query table(const std::string& name) const { return database.query(name); }

    /// The formulas' values in the order of the key `id`: "1, black; 2, NULL".
    template <class... Formulas>
    std::string show(const std::string& name, const Formulas&... formulas) const {
        std::vector<std::string> lines;
        for (const auto& row : table(name).select(formulas...).orderBy("id").get()) {
            auto& line = lines.emplace_back();
            for (const auto& value : row.values()) line += (&value == row.values().data() ? "" : ", ") + value.text();
        }
        return fmt::to_string(fmt::join(lines, "; "));
    }

    /// The rows in all notification tables.
    std::size_t pending() {
        std::size_t count = 0;
        const auto schema = database.schema();
        for (const auto& each : sql::notificationTables(schema.model())) {
            count += std::stoul(text("SELECT COUNT(*) FROM " + sql::quoteName(each.table.name)));
        }
        return count;
    }

    /// Reads a feed to its end: "notes +1 +2 -3". The parts of a key are joined by a slash.
    std::string feed(const std::string& indexer) const {
        std::map<std::string, std::set<std::string>> seen;
        database.readFeed(indexer, [&](const ChangedKeys& batch) {
            for (const auto* keys : {&batch.changed, &batch.deleted}) {
                for (const auto& key : *keys) {
                    std::string item = keys == &batch.changed ? "+" : "-";
                    for (const auto& part : key) item += (&part == key.data() ? "" : "/") + part.text();
                    seen[batch.table].insert(item);
                }
            }
        });
        std::vector<std::string> lines;
        lines.reserve(seen.size());
        for (const auto& [name, items] : seen) lines.push_back(fmt::format("{} {}", name, fmt::join(items, " ")));
        return fmt::to_string(fmt::join(lines, "; "));
    }
};

}  // namespace remold::testing
