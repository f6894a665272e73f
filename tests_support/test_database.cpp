#include "tests_support/test_database.hpp"

#include <iostream>
#include <random>

#include <fmt/format.h>

#include "query/src/sql/quote.hpp"

namespace remold::testing {
namespace {

sql::Connection connectToServer(sql::Address address) {
    address.database.clear();
    return sql::Connection(address);
}

}  // namespace

TestDatabase::TestDatabase(sql::Address server) : address_(std::move(server)), connection_(connectToServer(address_)) {
    std::random_device random;
    address_.database = fmt::format("remold_test_{:08x}{:08x}", random(), random());
    connection_.execute(
        fmt::format("CREATE DATABASE {} COLLATE {}", sql::quoteName(address_.database), sql::text_collation));
    connection_.execute("USE " + sql::quoteName(address_.database));
}

TestDatabase::~TestDatabase() {
    try {
        // The test may have left its connection broken, or holding locks.
        connection_ = connectToServer(address_);
        connection_.execute("SET lock_wait_timeout = 10");
        connection_.execute("DROP DATABASE " + sql::quoteName(address_.database));
    } catch (const Error& error) {
        std::cerr << "cannot drop " << address_.database << ": " << error.what() << '\n';
    }
}

AccessPath accessPath(sql::Connection& connection, const std::string& select) {
    const auto row = connection.rows("EXPLAIN FORMAT=TRADITIONAL " + select).at(0);
    // MySQL has a column for partitions before it.
    return {row.at(onMySql() ? 6 : 5).value_or(""), row.back().value_or("").find("filesort") != std::string::npos};
}

std::string plainText(sql::Connection& connection, std::string_view sql) {
    std::vector<std::string> lines;
    connection.eachRow(sql, [&](const sql::TextRow& row) {
        std::vector<std::string> fields;
        for (const auto& field : row) fields.push_back(field.value_or("NULL"));
        lines.push_back(fmt::format("{}", fmt::join(fields, ", ")));
    });
    return fmt::format("{}", fmt::join(lines, "; "));
}

}  // namespace remold::testing
