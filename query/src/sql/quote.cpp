#include "query/src/sql/quote.hpp"

#include <cmath>

#include <fmt/format.h>

#include "formula/src/values/overloaded.hpp"
#include "formula/src/values/text.hpp"

namespace remold::sql {

std::string quoteName(std::string_view name) {
    if (name.empty() || name.find('\0') != std::string_view::npos || !formula::isUtf8(name)) {
        throw Error(fmt::format("{} cannot be a name: a name is UTF-8 text, not empty and without NUL",
                                formula::excerpt(name)));
    }
    std::string quoted = "`";
    for (const char c : name) quoted.append(c == '`' ? 2 : 1, c);
    return quoted += '`';
}

std::string quoteText(std::string_view text) {
    if (!formula::isUtf8(text)) return quoteBytes(text);
    std::string quoted = "'";
    for (const char c : text) {
        if (c == '\0' || c == '\n' || c == '\r') {
            quoted += c == '\0' ? "\\0" : c == '\n' ? "\\n" : "\\r";
        } else {
            quoted.append(c == '\'' || c == '\\' ? 2 : 1, c);
        }
    }
    return quoted += '\'';
}

std::string quoteBytes(std::string_view bytes) {
    std::string quoted = "X'";
    for (const char byte : bytes) quoted += fmt::format("{:02X}", static_cast<unsigned char>(byte));
    return quoted += '\'';
}

std::string quoteValue(const Value& value) {
    return std::visit(Overloaded{
                          [](bool flag) { return std::string(flag ? "TRUE" : "FALSE"); },
                          [](double number) {
                              if (!std::isfinite(number)) throw ValueError("the server has no NaN or infinity");
                              // Only an exponent makes a literal a DOUBLE.
                              const auto text = fmt::to_string(number);
                              return text.find('e') == std::string::npos ? text + "e0" : text;
                          },
                          [](const std::string& text) { return quoteText(text); },
                          [](const Date& date) { return "DATE" + quoteText(date.text()); },
                          [](const Datetime& moment) { return "TIMESTAMP" + quoteText(moment.text()); },
                          [](const Json& json) { return fmt::format("JSON_EXTRACT({}, '$')", quoteText(json.text)); },
                          [](const Value::List&) -> std::string { throw ValueError("a list can only follow IN"); },
                          [&](const auto&) { return value.text(); },
                      },
                      value.data());
}

std::string quoteKeyPath(std::string_view key) {
    std::string path = "$.\"";
    for (const char c : key) {
        if (c == '"' || c == '\\') path += '\\';
        path += static_cast<unsigned char>(c) < 0x20 ? fmt::format("\\u{:04X}", int{c}) : std::string(1, c);
    }
    return quoteText(path += '"');
}

}  // namespace remold::sql
