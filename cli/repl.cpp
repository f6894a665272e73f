#include <unistd.h>

#include <algorithm>
#include <array>

#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/open_database.hpp"
#include "cli/repl/completion.hpp"
#include "cli/repl/repl_commands.hpp"
#include "cli/terminal/interrupt.hpp"
#include "cli/terminal/output.hpp"
#include "formula/src/syntax/syntax.hpp"
#include "formula/src/values/limits.hpp"
#include "formula/src/values/text.hpp"

namespace remold::cli {
namespace {

using Takes = ReplCommand::Takes;

constexpr std::string_view blanks = " \t\n";

std::string_view trimmed(std::string_view text) {
    text = text.substr(0, text.find_last_not_of(blanks) + 1);
    return text.substr(std::min(text.find_first_not_of(blanks), text.size()));
}

/// What was typed, taken apart.
struct Entry {
    std::string_view command;  ///< Empty for a formula to evaluate.
    std::string argument;

    explicit Entry(std::string_view text) {
        text = trimmed(text);
        if (text.ends_with(';')) text.remove_suffix(1);  // A habit from SQL.
        if (text.starts_with('\\')) command = text.substr(0, text.find_first_of(blanks));
        argument = trimmed(text.substr(command.size()));
    }
};

enum class Lack : std::uint8_t { Nothing, Quote, Rest };

/// What is still open at the end of a formula.
Lack leftOpen(std::string_view text) {
    char closer = 0;  // The character that ends the current quote or comment; 0 outside one.
    int depth = 0;
    for (std::size_t i = 0; i < text.size() && depth >= 0; ++i) {
        const char c = text[i];
        if (closer != 0) {
            if (c == '\\' && closer == '\'') ++i;
            if (c == closer) closer = 0;
        } else if (c == '\'' || c == '`' || c == '#') {
            closer = c == '#' ? '\n' : c;
        } else {
            depth += c == '(' ? 1 : c == ')' ? -1 : 0;
        }
    }
    return closer == '\'' || closer == '`' ? Lack::Quote : depth > 0 ? Lack::Rest : Lack::Nothing;
}

/// Whether the entry holds an incomplete formula, which the next line should continue.
bool isUnfinished(std::string_view text) {
    const Entry entry(text);
    const auto* command = entry.command.empty() ? nullptr : findCommand(entry.command);
    const bool is_formula = entry.command.empty() || (command != nullptr && command->takes == Takes::Formula);
    const auto& formula = entry.argument;
    if (!is_formula || formula.empty() || formula.size() > formula::max_formula_bytes) return false;

    // An empty line or a semicolon ends the entry, complete or not, except inside a quote.
    const auto lack = leftOpen(formula);
    if (lack == Lack::Quote) return true;
    if (trimmed(text.substr(text.rfind('\n') + 1)).empty() || trimmed(text).ends_with(';')) return false;
    if (lack == Lack::Rest) return true;
    try {
        formula::parse(formula + "\n");
        return false;
    } catch (const FormulaError& error) {
        return error.line() > static_cast<std::size_t>(std::ranges::count(formula, '\n')) + 1;
    }
}

/// Throws Error, with what to type instead, for text that starts like an SQL statement .
void refuseSql(const std::string& text) {
    constexpr std::string_view writes =
        "nothing here changes the database; try the formula here, and use it in a migration or in C++";
    static constexpr auto advice = std::to_array<std::pair<std::string_view, std::string_view>>({
        {"select",
         "for SELECT price * 2 FROM products WHERE id = 1, type \\use products, then \\where id = 1, then price * 2"},
        {"show", "\\tables lists the tables"},
        {"describe", "type \\describe TABLE"},
        {"desc", "type \\describe TABLE"},
        {"use", "type \\use TABLE"},
        {"explain", "type \\explain FORMULA"},
        {"insert", writes},
        {"update", writes},
        {"delete", writes},
        {"create", writes},
        {"alter", writes},
        {"drop", writes},
    });
    const auto* found = std::ranges::find(advice, formula::lowercase(text.substr(0, text.find_first_of(" \t\n*"))),
                                          &decltype(advice)::value_type::first);
    if (found != advice.end()) throw Error(fmt::format("this is SQL, and the REPL takes formulas; {}", found->second));
}

class Repl {
public:
    Repl(Database database, bool interactive) : bench_{std::move(database)}, interactive_(interactive) {
        bench_.schema = bench_.database.schema();
        reader_ = interactive ? terminalReader([this](std::string_view text) { return complete(bench_, text); })
                              : pipeReader();
    }

    int run() {
        if (interactive_) print("Type a formula, or \\help. Nothing here changes the database.\n");
        bool failed = false;
        for (; !ended_ && !isAskedToEnd() && !outputFailed(); clearInterrupt()) {
            const auto text = readEntry();
            if (!text) break;
            if (text->empty()) continue;
            reader_->remember(*text);
            try {
                perform(Entry(asCommand(*text)));
            } catch (const Error& error) {
                printError(error.what());
                failed = true;
            }
        }
        return isAskedToEnd() || (failed && !interactive_) ? exit_error : exit_done;
    }

private:
    /// Reads lines until the formula is complete. Returns "" after Ctrl-C, and nullopt at the end of the input.
    std::optional<std::string> readEntry() {
        const auto name = formula::printable(bench_.table_name.value_or("remold"));
        const auto continuation = fmt::format("{:>{}} ", "...", formula::countCharacters(name) + 1);
        auto text = reader_->read(name + "> ");
        if (text && trimmed(*text).starts_with('#')) return "";
        while (text && isUnfinished(*text)) {
            const auto line = reader_->read(continuation);
            if (!line) break;
            *text += "\n" + *line;
        }
        if (isInterrupted()) return "";
        return text ? std::optional<std::string>(trimmed(*text)) : std::nullopt;
    }

    /// `help`, `exit` and `quit` need no backslash, unless the table in use has a property of that name.
    std::string asCommand(const std::string& text) const {
        const auto typed = Entry(text).argument;
        const auto word = typed.substr(0, typed.find_first_of(blanks));
        const auto* table = bench_.table_name ? bench_.schema.model().find(*bench_.table_name) : nullptr;
        if (text.starts_with('\\') || (table != nullptr && table->find(word) != nullptr)) return text;
        if (formula::equalsIgnoringCase(word, "help")) return "\\" + typed;
        refuseSql(typed);
        const auto whole = formula::lowercase(typed.ends_with("()") ? typed.substr(0, typed.size() - 2) : typed);
        return whole == "exit" || whole == "quit" ? "\\quit" : text;
    }

    void perform(const Entry& entry) {
        const auto run = entry.command.empty() ? showValue : commandFor(entry).run;
        if (run == nullptr) {
            ended_ = true;
            return;
        }
        makeReadOnly();
        runCancellably(bench_.database, [&] {
            bench_.schema = bench_.database.schema();
            run(bench_, entry.argument);
        });
    }

    static const ReplCommand& commandFor(const Entry& entry) {
        const auto* command = findCommand(entry.command);
        if (command == nullptr) {
            const auto advice = formula::suggestion(entry.command, commandNames());
            throw Error(fmt::format("unknown command {}{}", formula::excerpt(entry.command),
                                    advice.empty() ? "; \\help lists them" : advice));
        }
        const bool is_optional = command->usage.ends_with(']');
        if (!is_optional && entry.argument.empty() != (command->takes == Takes::Nothing)) {
            throw Error(fmt::format("write it like {}", command->usage));
        }
        return *command;
    }

    /// Called before every command, because the server may have closed an idle session, and a new one is writable.
    void makeReadOnly() const {
        const auto request = [&] { bench_.session().connection().execute("SET SESSION TRANSACTION READ ONLY"); };
        try {
            request();
        } catch (const ConnectionLost&) {
            request();
        }
    }

    Workbench bench_;
    bool interactive_;
    std::unique_ptr<LineReader> reader_;
    bool ended_ = false;
};

}  // namespace

int runRepl(const Arguments& arguments) {
    if (arguments.json) throw Error("the REPL has no JSON output; use `remold eval` or `remold query`");
    const bool interactive = isatty(STDIN_FILENO) != 0 && outputIsTerminal();
    catchInterrupts(interactive ? CtrlC::Cancels : CtrlC::Ends);
    return Repl(openDatabase(arguments), interactive).run();
}

}  // namespace remold::cli
