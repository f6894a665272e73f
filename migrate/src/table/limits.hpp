#pragma once

#include <string>

#include "migrate/src/table/layout.hpp"

namespace remold::migration {

/// Describes the InnoDB limit that the table would exceed, as text to follow "table 'x' ". Empty if there is none.
/// Assumes InnoDB's defaults: 16 KiB pages and the DYNAMIC row format.
std::string exceededLimit(const Layout& table);

/// Whether every possible row fits in a page. The server creates some tables in which a row with many short texts does
/// not, since short values are never moved off the page.
bool takesEveryRow(const Layout& table);

}  // namespace remold::migration
