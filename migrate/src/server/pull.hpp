#pragma once

#include <string>
#include <vector>

#include <remold/query/database.hpp>

namespace remold::migration {

struct Pulled {
    std::string text;
    std::vector<std::string> tables;
    std::vector<std::string> omissions;  ///< "table 'x' is left out: ..."
};

/// A schema file that describes the live tables: those in `only`, or all. Migrating to it adopts them and alters none.
/// For a table that Remold already manages, it keeps whatever the stored schema says and the table does not contradict.
Pulled pull(const Database& database, const std::vector<std::string>& only);

}  // namespace remold::migration
