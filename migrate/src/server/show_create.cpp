#include "migrate/src/server/show_create.hpp"

#include <algorithm>
#include <array>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "query/src/sql/quote.hpp"
#include "schema/src/sql_type.hpp"

namespace remold::migration {
namespace {

using Words = std::vector<std::string>;

constexpr std::array number_types = {"int", "decimal", "float", "double"};

/// Takes a quoted name, a literal, a group in parentheses or else one character off the text.
std::string takePiece(std::string_view& rest) {
    const auto start = rest;
    const auto taken = [&] { return std::string(start.substr(0, start.size() - rest.size())); };
    if (rest.starts_with('\'')) {
        // A literal can be in any character set, but a schema file is UTF-8, so other text is written as bytes.
        if (const auto text = schema::takeLiteral(rest))
            return formula::isUtf8(*text) ? taken() : " " + sql::quoteBytes(*text);
    }
    if (rest.starts_with('(')) {
        std::string group = "(";
        for (rest.remove_prefix(1); !rest.empty() && !rest.starts_with(')');) group += takePiece(rest);
        rest.remove_prefix(rest.empty() ? 0 : 1);
        return group + ")";
    }
    const auto end = rest.starts_with('`') ? std::min(rest.find('`', 1), rest.size() - 1) : 0;
    rest.remove_prefix(end + 1);
    return taken();
}

/// Splits CREATE TABLE into its column, key and constraint definitions, and each of those into words.
std::vector<Words> readEntries(std::string_view rest) {
    while (!rest.empty() && !rest.starts_with('(')) takePiece(rest);
    rest.remove_prefix(rest.empty() ? 0 : 1);
    std::vector<Words> entries(1);
    for (bool in_word = false; !rest.empty() && !rest.starts_with(')');) {
        const auto piece = takePiece(rest);
        const bool separates = piece == "," || piece == " " || piece == "\n";
        if (piece == ",") entries.emplace_back();
        if (!separates) (in_word ? entries.back().back() : entries.back().emplace_back()) += piece;
        in_word = !separates;
    }
    return entries;
}

/// Empty if the keyword is not there.
std::string wordAfter(const Words& words, std::string_view keyword) {
    const auto found = std::ranges::find(words, keyword);
    return words.end() - found > 1 ? *(found + 1) : "";
}

std::string inside(const std::string& group) {
    return group.substr(1, group.size() - 2);
}

/// The value of `sql` if it is exactly one text literal.
std::optional<std::string> wholeLiteral(std::string_view sql) {
    auto text = sql.starts_with('\'') ? schema::takeLiteral(sql) : std::nullopt;
    return sql.empty() ? text : std::nullopt;
}

std::optional<Default> readDefault(std::string sql, const Column& column) {
    if (sql.starts_with(' ')) sql.erase(0, 1);
    if (sql.empty() || sql == "NULL") return std::nullopt;
    Default initial = defaultInSql(sql);
    // MySQL shows even a literal default of a TEXT column as an expression.
    constexpr std::string_view text_expression = "(_utf8mb4'";
    if (isLarge(column) && sql.starts_with(text_expression)) {
        initial.literal = wholeLiteral(inside(sql).substr(text_expression.size() - 2));
    } else if (sql.starts_with("0x") && (column.collation.starts_with("utf8mb4") || column.collation == "binary")) {
        // MySQL shows text that has a four-byte character in hex, and a label that is bytes.
        auto& text = initial.literal.emplace();
        for (std::size_t i = 2; i < sql.size(); i += 2)
            text += static_cast<char>(std::stoi(sql.substr(i, 2), nullptr, 16));
    } else {
        initial.literal = wholeLiteral(sql);
        // MySQL quotes numeric defaults too.
        const auto is_kind = [&](std::string_view name) {
            return column.type.substr(0, column.type.find_first_of("( ")).ends_with(name);
        };
        if (initial.literal && std::ranges::any_of(number_types, is_kind)) initial.sql = *initial.literal;
    }
    return initial;
}

void takeColumn(const Words& words, Column& column) {
    column.default_value = readDefault(wordAfter(words, "DEFAULT"), column);
    if (const auto srid = wordAfter(words, "SRID"); !srid.empty())
        column.srid = static_cast<std::uint32_t>(std::stoul(srid));
    if (const auto bracketed = wordAfter(words, "AS"); !bracketed.empty())
        column.generated = bracketed.substr(1, bracketed.size() - 2);
}

void takeExpressions(std::string_view parts, Index& index) {
    for (std::size_t place = 0; !parts.empty() && place < index.parts.size();) {
        const auto piece = takePiece(parts);
        if (piece == ",") ++place;
        if (piece.starts_with('(') && index.parts[place].column.empty()) index.parts[place].expression = inside(piece);
    }
}

}  // namespace

void takeDefinitions(std::string_view create_table, Layout& layout) {
    for (const auto& words : readEntries(create_table)) {
        if (words.empty()) continue;
        for (auto& column : layout.columns) {
            if (words.front() == sql::quoteName(column.name)) takeColumn(words, column);
        }
        for (auto& index : layout.indexes) {
            if (const auto name = sql::quoteName(index.name); index.hasExpression() && wordAfter(words, "KEY") == name)
                takeExpressions(inside(wordAfter(words, name)), index);
        }
        const auto condition = words.front() == "CONSTRAINT" ? wordAfter(words, "CHECK") : "";
        for (auto& check : layout.checks) {
            if (!condition.empty() && words[1] == sql::quoteName(check.name)) check.condition = inside(condition);
        }
    }
}

std::map<std::string, std::string> indexOptions(std::string_view create_table) {
    std::map<std::string, std::string> options;
    for (const auto& words : readEntries(create_table)) {
        const auto key = std::ranges::find(words, "KEY");
        if (key - words.begin() > 1 || words.end() - key < 4 || words.front() == "PRIMARY") continue;
        std::string text;
        for (auto word = key + 3; word != words.end(); ++word) {
            if (*word != "IGNORED") text += " " + *word;
        }
        constexpr std::string_view invisible = " /*!80000 INVISIBLE */";
        if (const auto at = text.rfind(invisible); at != std::string::npos) text.erase(at, invisible.size());
        std::string name;
        const auto quoted = inside(key[1]);
        for (std::size_t i = 0; i < quoted.size(); i += quoted[i] == '`' ? 2U : 1U) name += quoted[i];
        if (!text.empty()) options[name] = text;
    }
    return options;
}

std::string triggerBody(std::string_view create_trigger) {
    auto rest = create_trigger;
    // The names before it are quoted, or else are words that cannot be these three in a row.
    std::string words;
    while (!rest.empty() &&
           !(words.ends_with(" for each row") && std::isalnum(static_cast<unsigned char>(rest.front())) == 0)) {
        const auto piece = takePiece(rest);
        const bool blank = std::isspace(static_cast<unsigned char>(piece.front())) != 0;
        if (piece.starts_with('`')) {
            words += "` ";
        } else if (!blank || !words.ends_with(' ')) {
            words += blank ? ' ' : static_cast<char>(std::tolower(static_cast<unsigned char>(piece.front())));
        }
    }
    constexpr std::string_view padding = " \t\r\n;";
    rest.remove_prefix(std::min(rest.find_first_not_of(padding), rest.size()));
    return std::string(rest.substr(0, rest.find_last_not_of(padding) + 1));
}

}  // namespace remold::migration
