#pragma once

#include <functional>
#include <string>

#include <remold/query/database.hpp>

#include "tests_support/error_message.hpp"
#include "tests_support/test_database.hpp"

namespace remold::testing {

/// The tables of shop.schema, which are created once and never converted. Each test's rows are rolled back.
struct Shop {
    Shop();

    /// Runs `test` on the table that keeps a property of each type in a column, and on its twin that uses _data.
    void onBothStorages(const std::function<void(const Query&)>& test) const;
    /// The result of plain SQL in the test's transaction: "1, black; 2, NULL".
    std::string plain(std::string_view sql) const;

    /// For tests that commit, and so need a database of their own.
    static Schema schema();

    Database& db;
    Transaction transaction = db.transaction();
    Query categories = db.query("categories");
    Query products = db.query("products");
};

/// The query's rows as one text to compare: "1, black; 2, NULL".
std::string show(const Query& query);

}  // namespace remold::testing
