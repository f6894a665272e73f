#include "tests_support/test_database.hpp"

#include <cstdlib>
#include <iostream>
#include <random>

#include <fmt/format.h>

#include "query/src/local_server.hpp"
#include "query/src/quote.hpp"
#include "tests_support/temporary_folder.hpp"

namespace remold::testing {
namespace {

/// Memory where there is room in it, since every ALTER waits for the disk.
std::filesystem::path fastestFolder() {
    constexpr std::uintmax_t needed = std::uintmax_t{4} << 30;
    std::error_code error;
    const auto space = std::filesystem::space("/dev/shm", error);
    return !error && space.available > needed ? "/dev/shm" : std::filesystem::temp_directory_path();
}

sql::Address serverAddress() {
    const char* url = std::getenv("REMOLD_TEST_DB");
    if (url != nullptr && *url != '\0') return sql::Address::parse(url);
    static const TemporaryFolder folder(fastestFolder());
    static const sql::LocalServer server(folder.path(), {"--innodb-flush-log-at-trx-commit=0"});
    return server.address();
}

sql::Connection connectToServer(sql::Address address) {
    address.database.clear();
    return sql::Connection(address);
}

}  // namespace

TestDatabase::TestDatabase() : address_(serverAddress()), connection_(connectToServer(address_)) {
    std::random_device random;
    address_.database = fmt::format("remold_test_{:08x}{:08x}", random(), random());
    connection_.execute("CREATE DATABASE " + sql::quoteName(address_.database));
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
