#pragma once

#include <string>

#include "migrate/src/table/layout.hpp"

namespace remold::migration {

/// Which of InnoDB's limits a table would pass, as the end of a sentence about it; empty if none.
/// The limits are those of its defaults: 16 KiB pages and the DYNAMIC row format.
std::string exceededLimit(const Layout& table);

/// The server accepts some tables of which a row with many short texts is too large for a page.
bool takesEveryRow(const Layout& table);

}  // namespace remold::migration
