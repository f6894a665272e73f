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

constexpr int last_year = 9999;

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

Date Date::of(std::chrono::year_month_day day) {
    const Date date{int{day.year()}, static_cast<int>(unsigned{day.month()}), static_cast<int>(unsigned{day.day()})};
    date.toChrono();
    return date;
}

Date Date::of(std::chrono::sys_days day) {
    return Datetime::of(day).date;
}

std::chrono::year_month_day Date::toChrono() const {
    const auto date = std::chrono::year(year) / month / day;
    if (year < 0 || year > last_year || month > 12 || day > 31 || month < 1 || day < 1 || !date.ok())
        throw ValueError(fmt::format("{} is no day of the years 0 to {}", text(), last_year));
    return date;
}

Datetime Datetime::of(std::chrono::sys_time<std::chrono::microseconds> moment) {
    using std::chrono::sys_days;
    const auto day = std::chrono::floor<std::chrono::days>(moment);
    if (day < sys_days(std::chrono::year(0) / 1 / 1) || day > sys_days(std::chrono::year(last_year) / 12 / 31))
        throw ValueError(fmt::format("the time point is outside the years 0 to {}", last_year));
    const std::chrono::hh_mm_ss time(moment - day);
    const auto number = [](auto part) { return static_cast<int>(part.count()); };
    return {Date::of(std::chrono::year_month_day(day)), number(time.hours()), number(time.minutes()),
            number(time.seconds()), number(time.subseconds())};
}

std::chrono::sys_time<std::chrono::microseconds> Datetime::toChrono() const {
    return std::chrono::sys_days(date.toChrono()) + std::chrono::hours(hour) + std::chrono::minutes(minute) +
           std::chrono::seconds(second) + std::chrono::microseconds(microsecond);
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
