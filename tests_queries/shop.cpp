#include "tests_queries/shop.hpp"

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include <remold/remold.hpp>

#include "query/src/session.hpp"

namespace remold::testing {
namespace {

Database& sharedDatabase() {
    static const TestDatabase server;
    static Database db = [] {
        auto created = server.open();
        migrate(created, Shop::schema());
        return created;
    }();
    return db;
}

}  // namespace

Shop::Shop() : db(sharedDatabase()) {}

Schema Shop::schema() {
    return Schema::load(REMOLD_SOURCE_DIR "/tests_queries/shop.schema");
}

void Shop::onBothStorages(const std::function<void(const Query&)>& test) const {
    for (const auto* table : {"in_columns", "in_data"}) {
        BOOST_TEST_CONTEXT(table) {
            test(db.query(table));
        }
    }
}

std::string Shop::plain(std::string_view sql) const {
    return plainText(sql::Session::of(db).connection(), sql);
}

std::string show(const Query& query) {
    std::vector<std::string> lines;
    for (const auto& row : query.get()) {
        std::vector<std::string> values;
        for (const auto& value : row.values()) values.push_back(value.text());
        lines.push_back(fmt::format("{}", fmt::join(values, ", ")));
    }
    return fmt::format("{}", fmt::join(lines, "; "));
}

}  // namespace remold::testing
