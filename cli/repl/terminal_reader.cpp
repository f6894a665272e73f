#include <fcntl.h>
#include <langinfo.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <clocale>
#include <cstdlib>
#include <cwchar>

#include <fmt/format.h>
#include <histedit.h>

#include "cli/repl/line_reader.hpp"
#include "cli/terminal/interrupt.hpp"
#include "cli/terminal/output.hpp"
#include "formula/src/syntax/syntax.hpp"
#include "formula/src/values/text.hpp"

namespace remold::cli {
namespace {

constexpr int history_entries = 1000;

/// Formulas hold users' data, so the file is made private before anything is saved. Returns its path, or "" if it
/// cannot be used.
std::string prepareHistoryFile() {
    const char* chosen = std::getenv("REMOLD_HISTORY");
    const char* home = std::getenv("HOME");
    auto path = chosen != nullptr ? chosen : home != nullptr ? fmt::format("{}/.remold_history", home) : "";
    const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | O_NONBLOCK, 0600);
    if (file < 0) return "";
    // Regular files only: libedit changes the mode of the file that it saves to, which must never happen to /dev/null.
    struct stat status {};
    const bool usable = fstat(file, &status) == 0 && S_ISREG(status.st_mode) && fchmod(file, 0600) == 0;
    close(file);
    return usable ? path : "";
}

/// Replaces libedit's own reader, which would miss a signal that arrives just before it blocks.
int readCharacter(EditLine* /*editor*/, wchar_t* character) {
    std::mbstate_t state{};
    for (char byte = 0; waitForInput() && read(STDIN_FILENO, &byte, 1) == 1;) {
        const auto size = std::mbrtowc(character, &byte, 1, &state);
        if (size <= 1) return 1;
        if (size == static_cast<std::size_t>(-1)) state = {};
    }
    return -1;
}

std::string commonStart(const std::vector<std::string>& words) {
    auto start = words.front();
    for (const auto& word : words) start.erase(std::ranges::mismatch(start, word).in1, start.end());
    while (!formula::isUtf8(start)) start.pop_back();
    return start;
}

class TerminalReader : public LineReader {
public:
    explicit TerminalReader(Completer completer) : completer_(std::move(completer)) {
        if (!editor_ || !history_) throw Error("cannot set up line editing");
        history(history_.get(), &event_, H_SETSIZE, history_entries);
        history(history_.get(), &event_, H_SETUNIQUE, 1);
        if (!history_path_.empty()) history(history_.get(), &event_, H_LOAD, history_path_.c_str());

        auto* editor = editor_.get();
        el_set(editor, EL_CLIENTDATA, this);
        el_set(editor, EL_EDITOR, "emacs");
        el_set(editor, EL_HIST, history, history_.get());
        el_set(editor, EL_GETCFN, readCharacter);
        el_set(
            editor, EL_PROMPT, +[](EditLine* from) { return owner(from).prompt_.data(); });
        el_set(
            editor, EL_ADDFN, "complete", "Complete a word",
            +[](EditLine* from, int /*key*/) { return owner(from).complete(); });
        el_set(editor, EL_BIND, "^I", "complete", nullptr);
        el_set(editor, EL_BIND, "^R", "em-inc-search-prev", nullptr);
        el_set(editor, EL_BIND, "^W", "ed-delete-prev-word", nullptr);
        el_source(editor, nullptr);
    }

    std::optional<std::string> read(const std::string& prompt) override {
        prompt_ = prompt;
        el_resize(editor_.get());
        // Enter raw mode before the prompt shows, so that the terminal's own line editing takes no early keystroke.
        el_set(editor_.get(), EL_PREP_TERM, 1);
        int count = 0;
        const char* typed = el_gets(editor_.get(), &count);
        if (typed == nullptr || count <= 0 || isInterrupted()) {
            print("\n");
            return std::nullopt;
        }
        std::string line = typed;
        if (line.ends_with('\n')) line.pop_back();
        return line;
    }

    void remember(const std::string& entry) override {
        history(history_.get(), &event_, H_ENTER, entry.c_str());
        if (!history_path_.empty()) history(history_.get(), &event_, H_SAVE, history_path_.c_str());
    }

private:
    static TerminalReader& owner(EditLine* editor) {
        void* data = nullptr;
        el_get(editor, EL_CLIENTDATA, &data);
        return *static_cast<TerminalReader*>(data);
    }

    unsigned char complete() {
        const auto* line = el_line(editor_.get());
        const std::string before(line->buffer, line->cursor);
        const auto [length, words] = completer_(before);
        if (words.empty()) return CC_REFRESH_BEEP;

        const auto start = commonStart(words);
        if (words.size() == 1 || start.size() > length) {
            const auto typed = formula::countCharacters(before.substr(before.size() - length));
            el_deletestr(editor_.get(), static_cast<int>(typed));
            el_insertstr(editor_.get(), start.c_str());
            return CC_REFRESH;
        }
        print(fmt::format("\n{}\n", formula::printable(fmt::to_string(fmt::join(words, "  ")))));
        return CC_REDISPLAY;
    }

    Completer completer_;
    std::string prompt_;
    std::string history_path_ = prepareHistoryFile();
    HistEvent event_{};
    std::unique_ptr<History, void (*)(History*)> history_{history_init(), history_end};
    std::unique_ptr<EditLine, void (*)(EditLine*)> editor_{el_init("remold", stdin, stdout, stderr), el_end};
};

}  // namespace

std::unique_ptr<LineReader> terminalReader(Completer completer) {
    // Formulas are UTF-8, and in another locale libedit would drop what it cannot decode.
    if (std::setlocale(LC_CTYPE, "") == nullptr || nl_langinfo(CODESET) != std::string_view("UTF-8")) {
        std::setlocale(LC_CTYPE, "C.UTF-8");
    }
    return std::make_unique<TerminalReader>(std::move(completer));
}

}  // namespace remold::cli
