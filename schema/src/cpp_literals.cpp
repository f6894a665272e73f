#include "schema/src/cpp_literals.hpp"

#include <algorithm>
#include <limits>
#include <vector>

#include <fmt/format.h>

#include "formula/src/values/overloaded.hpp"
#include "formula/src/values/text.hpp"
#include "schema/src/cpp_names.hpp"

namespace remold::schema {
namespace {

constexpr std::size_t piece_bytes = 100;

std::string escaped(char byte, bool after_question_mark) {
    if (byte == '\n') return "\\n";
    // Two question marks in a row could start a trigraph.
    if (byte == '"' || byte == '\\' || (byte == '?' && after_question_mark)) return {'\\', byte};
    if (byte >= ' ' && byte <= '~') return {byte};
    // Unlike a hexadecimal escape, an octal one cannot run on into the next character.
    return fmt::format("\\{:03o}", static_cast<unsigned char>(byte));
}

/// Takes the first character off `text`, and appends it to the inside of a literal.
void moveCharacter(std::string_view& text, std::string& inside) {
    const auto [code, size] = formula::firstCharacter(text);
    const bool readable = size > 1 && isForeignLetter(code);
    inside += readable ? std::string(text.substr(0, size)) : escaped(text[0], inside.ends_with('?'));
    text.remove_prefix(readable ? size : 1);
}

std::string fieldsOf(const Date& date) {
    return fmt::format("{{{}, {}, {}}}", date.year, date.month, date.day);
}

}  // namespace

std::string cppQuoted(std::string_view text) {
    std::string inside;
    while (!text.empty()) moveCharacter(text, inside);
    return fmt::format("\"{}\"", inside);
}

std::string cppText(std::string_view text, std::string_view indent) {
    std::vector<std::string> pieces(1);
    for (auto rest = text; !rest.empty();) {
        const bool ends_line = rest[0] == '\n';
        moveCharacter(rest, pieces.back());
        if (!rest.empty() && (ends_line || pieces.back().size() >= piece_bytes)) pieces.emplace_back();
    }
    const auto literals = fmt::format("\"{}\"", fmt::join(pieces, fmt::format("\"\n{}\"", indent)));
    return text.find('\0') == std::string_view::npos ? literals
                                                     : fmt::format("std::string({}, {})", literals, text.size());
}

std::string cppLiteral(const Value& value, std::string_view indent) {
    return std::visit(
        Overloaded{
            [](std::monostate) { return std::string("std::nullopt"); },
            [](std::int64_t number) {
                // The minimum cannot be written as a literal: without the sign, its digits overflow.
                return number == std::numeric_limits<std::int64_t>::min() ? fmt::format("{} - 1", number + 1)
                                                                          : fmt::to_string(number);
            },
            [](std::uint64_t number) { return fmt::format("{}U", number); },
            [](double number) {
                const auto text = fmt::to_string(number);
                return text.find_first_of(".e") == std::string::npos ? text + ".0" : text;
            },
            [](const Decimal& number) { return fmt::format("remold::Decimal(\"{}\")", number.text()); },
            [&](const std::string& text) { return cppText(text, indent); },
            [](const Date& date) { return "remold::Date" + fieldsOf(date); },
            [](const Datetime& moment) {
                return fmt::format("remold::Datetime{{{}, {}, {}, {}, {}}}", fieldsOf(moment.date), moment.hour,
                                   moment.minute, moment.second, moment.microsecond);
            },
            [&](const Json& json) { return fmt::format("remold::Json{{{}}}", cppText(json.text, indent)); },
            [&](const auto&) { return value.text(); },
        },
        value.data());
}

}  // namespace remold::schema
