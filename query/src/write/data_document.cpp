#include "query/src/write/data_document.hpp"

#include <fmt/format.h>

#include "formula/src/values/overloaded.hpp"

namespace remold::sql {
namespace {

/// With as many digits after the point as the type has.
std::string momentText(Datetime moment, int scale) {
    const auto fraction = fmt::format(".{:06}", std::exchange(moment.microsecond, 0));
    return moment.text() + (scale == 0 ? "" : fraction.substr(0, static_cast<std::size_t>(scale) + 1));
}

}  // namespace

void DataDocument::add(const schema::Property& property, const Value& value) {
    if (value.isNull()) return;
    text_ += text_.empty() ? "{" : ", ";
    appendQuoted(property.name);
    text_ += ": ";
    if (std::holds_alternative<double>(value.data())) {
        constexpr std::size_t exact_digits = 15;
        const auto text = value.text();
        if (text.size() > exact_digits || text.find('e') != std::string::npos)
            long_floats_.insert(long_floats_.end(), {property.name, value});
    }
    std::visit(Overloaded{
                   [&](const std::string& text) { appendQuoted(text); },
                   [&](const Decimal& number) { appendQuoted(number.text()); },
                   [&](const Date& date) { appendQuoted(date.text()); },
                   [&](const Datetime& moment) { appendQuoted(momentText(moment, property.type.scale)); },
                   [&](const auto&) { text_ += value.text(); },
               },
               value.data());
}

Value DataDocument::take() {
    if (text_.empty()) return {};
    text_ += '}';
    return std::exchange(text_, {});
}

void DataDocument::appendQuoted(std::string_view text) {
    constexpr std::string_view escaped = "\b\f\n\r\t";
    constexpr std::string_view letters = "bfnrt";
    text_ += '"';
    for (const char c : text) {
        if (c == '"' || c == '\\') text_ += '\\';
        if (static_cast<unsigned char>(c) >= ' ') {
            text_ += c;
        } else if (const auto at = escaped.find(c); at != std::string_view::npos) {
            text_ += {'\\', letters[at]};
        } else {
            text_ += fmt::format("\\u{:04X}", int{c});
        }
    }
    text_ += '"';
}

}  // namespace remold::sql
