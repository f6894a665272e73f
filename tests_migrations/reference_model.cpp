#include "tests_migrations/reference_model.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <limits>
#include <regex>

#include <fmt/format.h>

namespace remold::testing::model {
namespace {

/// digits x 10^exponent, with no zero at either end of the digits.
struct Number {
    bool negative = false;
    std::string digits;
    long exponent = 0;

    long length() const { return static_cast<long>(digits.size()); }
    bool operator==(const Number&) const = default;
};

std::string trimmed(const std::string& text) {
    const auto first = text.find_first_not_of(" \t\n\v\f\r");
    return first == std::string::npos ? "" : text.substr(first, text.find_last_not_of(" \t\n\v\f\r") - first + 1);
}

std::optional<Number> parseNumber(const std::string& text) {
    static const std::regex shape(R"(([+-]?)([0-9]*)\.?([0-9]*)(?:[eE]([+-]?[0-9]+))?)");
    std::smatch parts;
    if (!std::regex_match(text, parts, shape) || parts.length(2) + parts.length(3) == 0) return std::nullopt;
    Number number{parts[1] == "-", parts.str(2) + parts.str(3),
                  (parts[4].matched ? std::stol(parts[4]) : 0) - parts.length(3)};
    number.digits.erase(0, number.digits.find_first_not_of('0'));
    for (; number.digits.ends_with('0'); ++number.exponent) number.digits.pop_back();
    return number.digits.empty() ? Number() : number;
}

/// The magnitude in units of the scale's last place, rounded half away from zero.
std::string units(const Number& number, int scale) {
    const long kept = number.length() + number.exponent + scale;
    if (kept < 0 || number.digits.empty()) return "";
    std::string digits = "0" + number.digits;
    const bool up = kept < number.length() && digits[static_cast<std::size_t>(kept) + 1] >= '5';
    digits.resize(static_cast<std::size_t>(kept) + 1, '0');
    for (auto digit = digits.rbegin(); up && ++*digit > '9'; ++digit) *digit = '0';
    return digits.erase(0, digits.find_first_not_of('0'));
}

Outcome toExact(const Number& number, const Type& to) {
    std::string limit(static_cast<std::size_t>(to.size), '9');
    if (to.kind == Kind::Int) {
        const auto most = std::numeric_limits<std::uint64_t>::max() >> (64 - to.size + (to.is_unsigned ? 0 : 1));
        limit = !number.negative ? std::to_string(most) : to.is_unsigned ? "" : std::to_string(most + 1);
    }
    auto digits = units(number, to.scale);
    const bool clamped = std::pair(digits.size(), digits) > std::pair(limit.size(), limit);
    if (clamped) digits = limit;
    const std::string sign = number.negative && !digits.empty() ? "-" : "";
    digits = fmt::format("{:0>{}}", digits, to.scale + 1);
    if (to.scale > 0) digits.insert(digits.size() - static_cast<std::size_t>(to.scale), ".");
    return {sign + digits, clamped ? "clamped" : number.exponent + to.scale < 0 ? "rounded" : ""};
}

/// The shortest digits, with an exponent only for very large and very small numbers.
std::string floatText(double value) {
    const auto number = *parseNumber(fmt::to_string(value));
    const long point = number.length() + number.exponent;
    if (point > -15 && (point <= 15 || number.exponent < 0)) {
        return *toExact(number,
                        {.kind = Kind::Decimal, .size = 65, .scale = static_cast<int>(std::max(0L, -number.exponent))})
                    .value;
    }
    return fmt::format("{}{}{}{}e{}", number.negative ? "-" : "", number.digits[0], number.length() > 1 ? "." : "",
                       number.digits.substr(1), point - 1);
}

Outcome toFloat(const Number& number) {
    const double value = std::strtod(
        fmt::format("{}0{}e{}", number.negative ? "-" : "", number.digits, number.exponent).c_str(), nullptr);
    if (std::isinf(value)) return {floatText(std::copysign(std::numeric_limits<double>::max(), value)), "clamped"};
    return {floatText(value), parseNumber(fmt::to_string(value)) == number ? "" : "rounded"};
}

std::optional<Outcome> toBool(std::string text, const Type& from) {
    if (from.isNumber()) {
        const auto number = *parseNumber(text);
        return Outcome{number.digits.empty() ? "false" : "true",
                       number.digits.empty() || number == Number{false, "1"} ? "" : "clamped"};
    }
    std::ranges::transform(text, text.begin(),
                           [](char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c; });
    for (const auto* word : {"true", "t", "yes", "y", "on", "1"}) {
        if (text == word) return Outcome{"true"};
    }
    for (const auto* word : {"false", "f", "no", "n", "off", "0"}) {
        if (text == word) return Outcome{"false"};
    }
    return std::nullopt;
}

std::optional<Outcome> toMoment(const std::string& text, const Type& to) {
    using namespace std::chrono;
    static const std::regex shape(
        R"((\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:\.(\d+))?)?(?:Z|([+-])(\d\d):(\d\d))?)?)");
    std::smatch parts;
    if (!std::regex_match(text, parts, shape)) return std::nullopt;
    const auto at = [&](std::size_t i) { return parts[i].matched ? std::stoi(parts[i]) : 0; };
    const year_month_day local = year(at(1)) / at(2) / at(3);
    if (!local.ok() || at(1) == 0 || at(4) > 23 || at(5) > 59 || at(6) > 59) return std::nullopt;
    const auto utc = sys_days(local) + hours(at(4)) + minutes(at(5)) + seconds(at(6)) -
                     (parts[8] == "-" ? -1 : 1) * (hours(at(9)) + minutes(at(10)));
    const year_month_day date(floor<days>(utc));
    const hh_mm_ss time(utc - floor<days>(utc));
    if (date.year() < year(1) || date.year() > year(9999)) return std::nullopt;

    auto result = fmt::format("{:04}-{:02}-{:02}", static_cast<int>(date.year()), static_cast<unsigned>(date.month()),
                              static_cast<unsigned>(date.day()));
    const auto scale = static_cast<std::size_t>(to.scale);
    const auto fraction = parts.str(7) + std::string(scale, '0');
    bool cut = fraction.find_first_not_of('0', scale) != std::string::npos;
    if (to.kind == Kind::Date) {
        cut = cut || utc != floor<days>(utc);
    } else {
        result +=
            fmt::format(" {:02}:{:02}:{:02}", time.hours().count(), time.minutes().count(), time.seconds().count());
        if (scale > 0) result += "." + fraction.substr(0, scale);
    }
    return Outcome{result, cut ? "truncated" : ""};
}

Outcome toText(const std::string& text, int length) {
    int characters = 0;
    for (std::size_t i = 0; length != 0 && i < text.size(); ++i) {
        if ((text[i] & 0xC0) != 0x80 && ++characters > length) return {text.substr(0, i), "truncated"};
    }
    return {text};
}

std::optional<Outcome> tryConvert(const std::string& text, const Type& from, const Type& to) {
    if (to.kind == Kind::String) return toText(text, to.size);
    if (to.kind == Kind::Bool) return toBool(trimmed(text), from);
    if (to.isMoment()) return toMoment(trimmed(text), to);
    const auto number = parseNumber(from.kind != Kind::Bool ? trimmed(text) : text == "true" ? "1" : "0");
    if (!number) return std::nullopt;
    return to.kind == Kind::Float ? toFloat(*number) : toExact(*number, to);
}

}  // namespace

std::string Type::text() const {
    const std::string mark = nullable ? "?" : "";
    switch (kind) {
        case Kind::Int:
            return fmt::format("int{} @{}{}", mark,
                               size == 8    ? "tiny"
                               : size == 16 ? "small"
                               : size == 32 ? "medium"
                                            : "long",
                               is_unsigned ? " @unsigned" : "");
        case Kind::Decimal:
            return fmt::format("decimal({}, {}){}", size, scale, mark);
        case Kind::String:
            return "string" + mark + (size == 0 ? "" : fmt::format(" @length({})", size));
        case Kind::Datetime:
            return fmt::format("datetime({}){}", scale, mark);
        default:
            return (kind == Kind::Float ? "float" : kind == Kind::Bool ? "bool" : "date") + mark;
    }
}

bool hasRule(const Type& from, const Type& to) {
    return from.kind == Kind::String || to.kind == Kind::String || from.isMoment() == to.isMoment();
}

Cell falsy(const Type& type) {
    if (type.kind == Kind::String) return "-";
    if (type.isMoment() && type.nullable) return std::nullopt;
    return tryConvert(type.isMoment() ? "1970-01-01" : "0", {}, type)->value;
}

Outcome convert(const Cell& value, const Type& from, const Type& to, const Cell& fallback) {
    if (!value) return to.nullable ? Outcome() : Outcome{fallback, "filled"};
    return tryConvert(*value, from, to).value_or(Outcome{fallback, "unconvertible"});
}

}  // namespace remold::testing::model
