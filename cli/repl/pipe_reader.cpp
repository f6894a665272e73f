#include <unistd.h>

#include <array>

#include "cli/repl/line_reader.hpp"
#include "cli/terminal/interrupt.hpp"
#include "formula/src/syntax/syntax.hpp"
#include "formula/src/values/limits.hpp"

namespace remold::cli {
namespace {

class PipeReader : public LineReader {
public:
    std::optional<std::string> read(const std::string& /*prompt*/) override {
        if (!std::exchange(started_, true)) decodeStart();
        if (after_carriage_return_ && (!pending_.empty() || fill()) && pending_.starts_with('\n')) pending_.erase(0, 1);
        while (lineEnd() == std::string::npos && fill()) continue;
        if (pending_.empty() || isInterrupted()) return std::nullopt;

        auto line = pending_.substr(0, lineEnd());
        after_carriage_return_ = pending_[line.size()] == '\r';
        pending_.erase(0, line.size() + 1);
        return line;
    }

private:
    std::size_t lineEnd() const { return pending_.find_first_of("\r\n"); }

    /// UTF-8 is read line by line, as a program may be waiting for each answer. UTF-16, from a file, is read whole.
    void decodeStart() {
        while (pending_.size() < 3 && lineEnd() == std::string::npos && fill()) continue;
        if (pending_.starts_with("\xEF\xBB\xBF")) {
            pending_.erase(0, 3);
        } else if (pending_.substr(0, 2).find_first_of(std::string_view("\xFF\0", 2)) != std::string::npos) {
            while (fill()) continue;
            pending_ = formula::decodeFile(pending_, "standard input");
        }
    }

    bool fill() {
        if (pending_.size() > 2 * formula::max_formula_bytes) {
            throw Error("standard input has a line that is longer than a formula can be");
        }
        std::array<char, 16384> block{};
        const auto count = !ended_ && waitForInput() ? ::read(STDIN_FILENO, block.data(), block.size()) : 0;
        ended_ = count <= 0;
        if (!ended_) pending_.append(block.data(), static_cast<std::size_t>(count));
        return !ended_;
    }

    std::string pending_;
    bool started_ = false;
    bool after_carriage_return_ = false;
    bool ended_ = false;
};

}  // namespace

std::unique_ptr<LineReader> pipeReader() {
    return std::make_unique<PipeReader>();
}

}  // namespace remold::cli
