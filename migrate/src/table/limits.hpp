#pragma once

#include <string>

#include "migrate/src/table/layout.hpp"

namespace remold::migration {

/// Describes the InnoDB limit that the table would exceed, as text to follow "table 'x' ". Empty if there is none.
/// Assumes InnoDB's defaults: 16 KiB pages and the DYNAMIC row format.
/// `old_row_format` adds the limit that COMPACT and REDUNDANT set for an indexed column.
std::string exceededLimit(const Layout& table, bool old_row_format = false);

}  // namespace remold::migration
