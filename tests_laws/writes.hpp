#pragma once

#include "tests_laws/layout.hpp"

namespace remold::testing::laws {

/// Makes the application's writes as plain SQL, for the rows as they are. The server may still refuse one.
class Writer {
public:
    /// One of the rows that a story starts with.
    static std::string firstRow(const Layout& layout, const State& state, const Table& table, int number,
                                Chance chance);

    /// An insert, an update or a delete. `absent` has the rows before the last run; an insert can reuse the key of one
    /// that this has removed, but never that of a deleted row, which nothing could tell from an update.
    std::string write(const Layout& layout, const State& state, const State& absent, Chance chance);

private:
    int nextNumber(const Table& table);

    std::map<std::string, int> inserted_;
};

}  // namespace remold::testing::laws
