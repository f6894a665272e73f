#include "schema/src/sql_habits.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "formula/src/printing/print.hpp"
#include "formula/src/values/text.hpp"

namespace remold::schema {
namespace {

using Habit = std::pair<std::string_view, std::string_view>;

/// A spelling that ends in parentheses takes the type's arguments, if it has any.
constexpr auto sql_types = std::to_array<Habit>({
    {"integer", "int"},
    {"tinyint", "int @tiny"},
    {"smallint", "int @small"},
    {"mediumint", "sql('mediumint')"},
    {"bigint", "int @long"},
    {"serial", "int @long @unsigned @auto_increment"},
    {"tinytext", "string @tiny"},
    {"text", "string"},
    {"mediumtext", "string @medium"},
    {"longtext", "string @long"},
    {"varchar", "string @length(n)"},
    {"tinyblob", "bytes @tiny"},
    {"blob", "bytes"},
    {"mediumblob", "bytes @medium"},
    {"longblob", "bytes @long"},
    {"varbinary", "bytes @length(n)"},
    {"numeric", "decimal(p, s)"},
    {"double", "float"},
    {"real", "float"},
    {"boolean", "bool"},
    {"year", "sql('year')"},
});

constexpr auto sql_words = std::to_array<Habit>({
    {"not", "a property is required unless its type ends in '?', so leave NOT NULL out"},
    {"null", "a nullable type ends in '?', as in 'int?'"},
    {"unsigned", "write @unsigned"},
    {"auto_increment", "write @auto_increment"},
    {"default", "write @default(...)"},
    {"primary", "write @key(id) on a line of its own"},
    {"unique", "write @unique"},
    {"key", "write @index"},
    {"index", "write @index"},
    {"references", "give the property the type ref(table)"},
    {"foreign", "give the property the type ref(table)"},
    {"check", "write @check(...)"},
    {"constraint", "write @check(...) after a property, or @constraint(name, '...')"},
    {"comment", "write @comment('...')"},
    {"collate", "write @collate(...)"},
    {"character", "write @collate(...), which names the character set too"},
    {"charset", "write @collate(...), which names the character set too"},
    {"on", "write @on_delete(...), @on_update(...) or @auto_update"},
    {"generated", "write @computed(...), or @generated('...')"},
    {"as", "write @computed(...), or @generated('...')"},
    {"zerofill", "write the type like sql('int(5) unsigned zerofill')"},
});

template <class Habits>
std::optional<std::string_view> find(const Habits& habits, std::string_view word) {
    const auto* found = std::ranges::find(habits, formula::lowercase(word), &Habit::first);
    return found == habits.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace

std::optional<std::string> spellingOfSqlType(const Phrase& type) {
    const auto spelling = find(sql_types, type.head.text);
    if (!spelling) return std::nullopt;
    std::vector<std::string> arguments;
    for (const auto& each : type.arguments) {
        if (const auto* syntax = std::get_if<formula::Syntax>(&each))
            arguments.push_back(formula::printable(print(*syntax)));
    }
    if (arguments.empty() || !spelling->ends_with(')') || spelling->starts_with("sql")) return std::string(*spelling);
    return fmt::format("{}({})", spelling->substr(0, spelling->find('(')), fmt::join(arguments, ", "));
}

std::optional<std::string_view> adviceOnSqlWord(std::string_view word) {
    return find(sql_words, word);
}

}  // namespace remold::schema
