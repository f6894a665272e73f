#pragma once

#include <string>
#include <vector>

#include "migrate/src/catalog.hpp"

namespace remold::migration {

struct Comparison {
    std::vector<std::string> differences;  ///< "column 'color' is text, and the schema has int"
    LiveNames names;
};

/// By meaning: the order of columns, the names of indexes and foreign keys, and spellings make no difference.
Comparison compare(const Layout& expected, const Catalog& catalog);

}  // namespace remold::migration
