#pragma once

#include <string_view>

namespace remold::cli {

/// Whether a person is there to answer: both standard input and standard output are a terminal.
bool canAsk();

/// Asks on standard error. Anything but yes is a no, and so is Ctrl-C.
bool userAgrees(std::string_view question);

}  // namespace remold::cli
