#pragma once

#include <string>
#include <string_view>

#include <remold/query/database.hpp>

#include "query/src/client/connection.hpp"
#include "tests_support/test_server.hpp"

namespace remold::testing {

/// The result of plain SQL as one text to compare: "1, black; 2, NULL".
std::string plainText(sql::Connection& connection, std::string_view sql);

/// How the server would read the first table of a SELECT.
struct AccessPath {
    std::string index;
    bool sorts = false;
};
AccessPath accessPath(sql::Connection& connection, const std::string& select);

/// A new, empty database with a name of its own, dropped at the end.
class TestDatabase {
public:
    explicit TestDatabase(sql::Address server = testServer());
    TestDatabase(const TestDatabase&) = delete;
    TestDatabase& operator=(const TestDatabase&) = delete;
    ~TestDatabase();

    const sql::Address& address() const { return address_; }
    std::string url() const { return address_.url(); }
    Database open() const { return Database::open(url()); }

    /// For plain SQL.
    sql::Connection& connection() { return connection_; }
    std::string text(std::string_view sql) { return plainText(connection_, sql); }

private:
    sql::Address address_;
    sql::Connection connection_;
};

}  // namespace remold::testing
