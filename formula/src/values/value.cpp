#include <remold/formula/value.hpp>

#include <algorithm>
#include <array>
#include <charconv>
#include <ostream>

#include <fmt/format.h>

#include "formula/src/values/overloaded.hpp"
#include "formula/src/values/text.hpp"

namespace remold {
namespace {

bool allDigits(std::string_view text) {
    return std::ranges::all_of(text, [](char c) { return c >= '0' && c <= '9'; });
}

std::string_view withoutTrailingZeros(std::string_view number) {
    if (number.find('.') == std::string_view::npos) return number;
    number = number.substr(0, number.find_last_not_of('0') + 1);
    return number.ends_with('.') ? number.substr(0, number.size() - 1) : number;
}

}  // namespace

Decimal::Decimal(std::string_view text) {
    const bool negative = text.starts_with('-');
    const auto digits = text.substr(negative || text.starts_with('+') ? 1 : 0);
    auto whole = digits.substr(0, digits.find('.'));
    const auto fraction = digits.substr(std::min(whole.size() + 1, digits.size()));
    if ((whole.empty() && fraction.empty()) || !allDigits(whole) || !allDigits(fraction)) {
        throw ValueError(fmt::format("{} is not a decimal number; write it like -12.50", formula::excerpt(text)));
    }
    whole.remove_prefix(std::min(whole.find_first_not_of('0'), whole.size()));
    const bool zero = whole.empty() && fraction.find_first_not_of('0') == std::string_view::npos;
    text_ = negative && !zero ? "-" : "";
    text_ += whole.empty() ? "0" : whole;
    if (!fraction.empty()) text_.append(".").append(fraction);
}

double Decimal::toDouble() const {
    double number = 0;
    std::from_chars(text_.data(), text_.data() + text_.size(), number);
    return number;
}

bool Decimal::operator==(const Decimal& other) const {
    return withoutTrailingZeros(text_) == withoutTrailingZeros(other.text_);
}

std::string Date::text() const {
    return fmt::format("{:04}-{:02}-{:02}", year, month, day);
}

std::string Datetime::text() const {
    const auto seconds = fmt::format("{:02}.{:06}", second, microsecond);
    return fmt::format("{} {:02}:{:02}:{}", date.text(), hour, minute, withoutTrailingZeros(seconds));
}

std::string Value::text() const {
    return std::visit(Overloaded{
                          [](std::monostate) { return std::string("NULL"); },
                          [](const std::string& text) { return text; },
                          [](const Json& json) { return json.text; },
                          [](const List& items) {
                              std::string joined;
                              for (const auto& item : items) joined += (joined.empty() ? "" : ", ") + item.text();
                              return "(" + joined + ")";
                          },
                          [](const auto& other) -> std::string {
                              if constexpr (requires { other.text(); }) {
                                  return other.text();
                              } else {
                                  return fmt::format("{}", other);
                              }
                          },
                      },
                      data_);
}

bool Value::operator==(const Value& other) const {
    return data_ == other.data_;
}

void Value::refuse(std::string_view wanted) const {
    if (isNull()) throw ValueError(fmt::format("cannot read NULL as {}; read it as a std::optional", wanted));
    static constexpr std::array<std::string_view, std::variant_size_v<Data>> names = {
        "NULL", "bool", "int", "int", "decimal", "float", "string", "date", "datetime", "json", "list"};
    throw ValueError(
        fmt::format("cannot read the {} {} as {}", names[data_.index()], formula::excerpt(text()), wanted));
}

double Value::toDouble() const {
    if (const auto* number = std::get_if<double>(&data_)) return *number;
    if (const auto* number = std::get_if<Decimal>(&data_)) return number->toDouble();
    if (const auto* number = std::get_if<std::uint64_t>(&data_)) return static_cast<double>(*number);
    return static_cast<double>(held<std::int64_t>("a double"));
}

Decimal Value::toDecimal() const {
    if (std::holds_alternative<std::int64_t>(data_) || std::holds_alternative<std::uint64_t>(data_)) {
        return Decimal(text());
    }
    return held<Decimal>("a Decimal");
}

Datetime Value::toDatetime() const {
    if (const auto* date = std::get_if<Date>(&data_)) return {.date = *date};
    return held<Datetime>("a Datetime");
}

std::ostream& operator<<(std::ostream& out, const Value& value) {
    return out << value.text();
}

}  // namespace remold
