#pragma once

#include <remold/migrate/control.hpp>

namespace remold::cli {

/// Runs the command in a shell, with the status as JSON on its input and its output on standard error. Returns whether
/// it has exited with 0. A stop request ends it, and all that it has started.
bool runHook(const std::string& command, const Status& status, const std::stop_token& stop);

}  // namespace remold::cli
