#pragma once

#include "cli/repl/line_reader.hpp"
#include "cli/repl/workbench.hpp"

namespace remold::cli {

/// The commands, tables, properties or functions that fit at the cursor. It never asks the server.
Completions complete(const Workbench& bench, std::string_view before_cursor);

}  // namespace remold::cli
