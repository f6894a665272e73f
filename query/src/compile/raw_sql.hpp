#pragma once

#include <remold/query/query.hpp>

#include "query/src/sql/writer.hpp"

namespace remold::sql {

/// The statement for Database::sql: the text as it is, with room for each list in the place of its `?`.
Statement compileRaw(const Formula& statement, bool in_transaction);

}  // namespace remold::sql
