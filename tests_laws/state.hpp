#pragma once

#include "query/src/client/connection.hpp"
#include "tests_laws/layout.hpp"

namespace remold::testing::laws {

/// The value of a foreign key that leads nowhere.
inline const std::string no_row = "no row";

/// Reads every row with plain SQL. Throws ServerError if the database has another layout.
State readState(sql::Connection& connection, const Layout& layout);

/// The bytes of these columns, field by field.
std::vector<Cell> storedIn(const Row& row, const std::vector<std::string>& columns);

/// For a message.
std::string shown(const Cell& cell);

/// The first thing in which they differ, or nothing.
std::string difference(const State& actual, const State& expected);

}  // namespace remold::testing::laws
