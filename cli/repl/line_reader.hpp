#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace remold::cli {

/// What may replace the last `length` bytes before the cursor.
struct Completions {
    std::size_t length = 0;
    std::vector<std::string> words;
};
using Completer = std::function<Completions(std::string_view before_cursor)>;

/// Standard input, a line at a time.
class LineReader {
public:
    virtual ~LineReader() = default;

    /// The next line, without its line break. Returns nullopt at the end of the input, or on an interrupt.
    /// Throws Error for input that is not text.
    virtual std::optional<std::string> read(const std::string& prompt) = 0;
    /// Adds to the history, if there is one.
    virtual void remember(const std::string& /*entry*/) {}
};

/// With editing, completion and a history that is kept in REMOLD_HISTORY, else ~/.remold_history.
std::unique_ptr<LineReader> terminalReader(Completer completer);

/// Shows no prompts, and reads a byte-order mark, UTF-16 and any line ends as in a file.
std::unique_ptr<LineReader> pipeReader();

}  // namespace remold::cli
