#pragma once

#include "cli/arguments.hpp"

namespace remold::cli {

inline constexpr int exit_done = 0;
inline constexpr int exit_error = 1;
inline constexpr int exit_differences = 2;
inline constexpr int exit_refused = 3;  ///< Because of the data.

int runQuery(const Arguments& arguments);
int runEval(const Arguments& arguments);
int runRepl(const Arguments& arguments);

int runServerStart(const Arguments& arguments);
int runServerStop(const Arguments& arguments);
int runServerStatus(const Arguments& arguments);

}  // namespace remold::cli
