#pragma once

#include <string_view>

#include "migrate/src/table/layout.hpp"

namespace remold::migration {

/// Takes a table's defaults, SRIDs, generated columns and checks from MySQL's SHOW CREATE TABLE, read as bytes.
/// MySQL's information_schema will not do: it cuts a binary default at a zero byte, and escapes and re-encodes the text
/// in an expression.
void takeDefinitions(std::string_view create_table, Layout& layout);

}  // namespace remold::migration
