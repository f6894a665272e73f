#pragma once

#include "migrate/src/convert/conversion.hpp"

namespace remold::migration {

/// A notification table lists the keys of rows that an indexer has yet to see. When a key is converted, this rule gives
/// each listed key the value that its row gets.
ValueRule pendingKeyRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                         const Request& request);

}  // namespace remold::migration
