#pragma once

#include <string>
#include <vector>

#include "migrate/src/server/catalog.hpp"

namespace remold::migration {

struct Comparison {
    std::vector<std::string> differences;  ///< "column 'color' is text, and the schema has int"
    LiveNames names;
    Undeclared undeclared;

    bool isExact() const { return differences.empty() && undeclared == Undeclared(); }
};

/// By meaning: the order of columns, the names of indexes and foreign keys, and spellings make no difference.
Comparison compare(const Layout& expected, const Catalog& catalog, const sql::Dialect& dialect);

}  // namespace remold::migration
