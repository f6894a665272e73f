#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace remold::cli {

/// Writes to standard output, unbuffered. It never throws: after a failure it drops what it is given.
void print(std::string_view text);
bool hasPrinted();
/// Whether there is no point in producing more, as when the reader of a pipe has gone.
bool outputFailed();
/// Throws Error if a write to standard output failed, unless the reader had just closed the pipe.
void requireOutputWritten();

/// Write one line to standard error.
void printNote(std::string_view line);
void printError(std::string_view message);

bool outputIsTerminal();

enum class Style : std::uint8_t { Bold = 1, Faint = 2, Red = 31 };

/// The text in that style for standard output, if it and standard input are a terminal and NO_COLOR is not set.
std::string styled(Style style, std::string_view text);

}  // namespace remold::cli
