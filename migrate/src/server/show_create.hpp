#pragma once

#include <string_view>

#include "migrate/src/table/layout.hpp"

namespace remold::migration {

/// Takes a table's defaults, SRIDs, generated columns, indexed expressions and checks from MySQL's SHOW CREATE TABLE,
/// read as bytes. MySQL's information_schema will not do: it cuts a binary default at a zero byte, and escapes and
/// re-encodes the text in an expression.
void takeDefinitions(std::string_view create_table, Layout& layout);

/// What each index has after its columns, by its name, for Index::options. Its visibility is left out.
std::map<std::string, std::string> indexOptions(std::string_view create_table);

/// What follows FOR EACH ROW in a statement of SHOW CREATE TRIGGER.
std::string triggerBody(std::string_view create_trigger);

}  // namespace remold::migration
