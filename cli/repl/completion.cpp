#include "cli/repl/completion.hpp"

#include <algorithm>

#include "cli/repl/repl_commands.hpp"
#include "formula/src/binding/functions.hpp"
#include "formula/src/printing/print.hpp"
#include "formula/src/syntax/syntax.hpp"
#include "formula/src/values/text.hpp"

namespace remold::cli {
namespace {

using Words = std::vector<std::string>;

bool isNameByte(char c) {
    const auto lower = c | 0x20;
    return c == '_' || (c & 0x80) != 0 || (c >= '0' && c <= '9') || (lower >= 'a' && lower <= 'z');
}

/// The name, complete or partial, at the end of the text.
std::string_view lastName(std::string_view text) {
    if (std::ranges::count(text, '`') % 2 == 1) return text.substr(text.rfind('`'));
    if (text.ends_with('`')) return text.substr(text.rfind('`', text.size() - 2));
    auto start = text.size();
    while (start > 0 && isNameByte(text[start - 1])) --start;
    return text.substr(start);
}

/// The table whose properties can follow `text`: the one in use, or where a path such as "category.parent." leads.
const schema::Table* tableAfter(const Workbench& bench, std::string_view text) {
    const auto& model = bench.schema.model();
    Words path;
    for (; text.ends_with('.'); text.remove_suffix(path.front().size())) {
        text.remove_suffix(1);
        path.emplace(path.begin(), lastName(text));
    }
    const auto* table = bench.table_name ? model.find(*bench.table_name) : nullptr;
    for (auto step = path.begin(); table != nullptr && step != path.end(); ++step) {
        const auto property =
            std::ranges::find(table->properties, *step, [](const auto& each) { return formula::printName(each.name); });
        const bool leads_on = property != table->properties.end() && property->reference;
        table = leads_on ? model.find(property->reference->table) : nullptr;
    }
    return table;
}

Completions startingWith(std::string_view typed, Words words) {
    std::erase_if(words, [&](std::string_view word) {
        // A name that needs backticks is found without them too.
        if (word.starts_with('`') && !typed.starts_with('`')) word.remove_prefix(1);
        return !formula::equalsIgnoringCase(word.substr(0, typed.size()), typed);
    });
    return {typed.size(), std::move(words)};
}

Completions inFormula(const Workbench& bench, std::string_view text) {
    const auto typed = lastName(text);
    text.remove_suffix(typed.size());
    Words names;
    if (const auto* table = tableAfter(bench, text)) {
        for (const auto& property : table->properties) names.push_back(formula::printName(property.name));
    }
    auto properties = startingWith(typed, std::move(names));
    // If a property matches in exact case, offer no functions: "pri" completes to price despite a function PRINT.
    const bool meant = std::ranges::any_of(properties.words, [&](const auto& word) { return word.starts_with(typed); });
    if (meant || text.ends_with('.')) return properties;

    for (const auto& function : formula::functionNames()) properties.words.push_back(function + "(");
    return startingWith(typed, std::move(properties.words));
}

}  // namespace

Completions complete(const Workbench& bench, std::string_view before_cursor) {
    const auto text = before_cursor.substr(std::min(before_cursor.find_first_not_of(' '), before_cursor.size()));
    if (!text.starts_with('\\')) return inFormula(bench, text);

    const auto name = text.substr(0, text.find(' '));
    if (name == text) {
        auto names = commandNames();
        for (auto& each : names) each += ' ';
        return startingWith(name, std::move(names));
    }
    const auto* command = findCommand(name);
    switch (command != nullptr ? command->takes : ReplCommand::Takes::Nothing) {
        case ReplCommand::Takes::Nothing:
            return {};
        case ReplCommand::Takes::Table: {
            auto tables = bench.schema.tableNames();
            std::ranges::transform(tables, tables.begin(), formula::printName);
            return startingWith(lastName(text), std::move(tables));
        }
        case ReplCommand::Takes::Topic:
            return startingWith(lastName(text), formula::functionNames());
        default:
            return inFormula(bench, text);
    }
}

}  // namespace remold::cli
