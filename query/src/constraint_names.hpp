#pragma once

#include <string>

#include "query/src/stable_hash.hpp"
#include "schema/src/scope.hpp"

namespace remold::sql {

/// The name of the CHECK constraint that enforces a rule. The server's error holds it, which leads back to the rule.
inline std::string checkName(const schema::Table& table, const schema::Rule& rule) {
    return "_remold_check_" + stableHash({table.name, rule.property, rule.text});
}

}  // namespace remold::sql
