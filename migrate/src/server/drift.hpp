#pragma once

#include <string>
#include <vector>

#include "migrate/src/server/catalog.hpp"

// Finds drift: differences between a live table and what its schema says.
namespace remold::migration {

struct Comparison {
    std::vector<std::string> differences;  ///< "column 'color' is text, and the schema has int"
    LiveNames names;
    Undeclared undeclared;

    bool isExact() const { return differences.empty() && undeclared == Undeclared(); }
};

/// Compares by meaning: column order, the names of indexes and foreign keys, and spelling make no difference.
Comparison compare(const Layout& expected, const Catalog& catalog, const sql::Dialect& dialect);

}  // namespace remold::migration
