#include "schema/src/fit.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "formula/src/values/moment.hpp"
#include "formula/src/values/overloaded.hpp"
#include "formula/src/values/text.hpp"
#include "schema/src/scope.hpp"

namespace remold::schema {
namespace {

using formula::Kind;
using formula::Type;

/// MariaDB reads 31 levels, and _data takes one of them.
constexpr int max_json_depth = 30;

/// Why a value does not fit; fitValue adds the property and the value.
struct Misfit {
    std::string reason;
};

template <class T>
const T* held(const Value& value) {
    return std::get_if<T>(&value.data());
}

[[noreturn]] void refuseType(const Value& value) {
    static constexpr std::array<std::string_view, std::variant_size_v<Value::Data>> names = {
        "NULL",     "a bool", "an int",     "an int", "a decimal", "a float",
        "a string", "a date", "a datetime", "json",   "a list"};
    throw Misfit{fmt::format("it is {}", names.at(value.data().index()))};
}

double finite(double number) {
    if (!std::isfinite(number)) throw Misfit{"the server has no NaN or infinity"};
    return number;
}

const std::string& utf8(const std::string& text) {
    if (!formula::isUtf8(text)) throw Misfit{"it is not UTF-8"};
    return text;
}

/// The shortest decimal that reads back as `number`, so that 0.1 is exactly one tenth.
Decimal shortestDecimal(double number) {
    const auto text = fmt::to_string(std::abs(finite(number)));
    const auto mark = text.find('e');
    auto digits = text.substr(0, mark);
    if (mark != std::string::npos) {
        std::erase(digits, '.');
        const int exponent = std::stoi(text.substr(mark + 1));
        if (exponent < 0) {
            digits.insert(0, "0." + std::string(static_cast<std::size_t>(-exponent - 1), '0'));
        } else {
            digits.resize(std::max(digits.size(), static_cast<std::size_t>(exponent) + 1), '0');
        }
    }
    return Decimal(number < 0 ? "-" + digits : digits);
}

Decimal exactNumber(const Value& value) {
    if (const auto* number = held<double>(value)) return shortestDecimal(*number);
    if (!held<std::int64_t>(value) && !held<std::uint64_t>(value) && !held<Decimal>(value)) refuseType(value);
    return value.as<Decimal>();
}

/// The number with exactly the type's scale, if it lies within the type's bounds.
std::string fitDigits(const Type& type, const Value& value) {
    auto text = exactNumber(value).text();
    const auto point = std::min(text.find('.'), text.size());
    const auto end = point + 1 + static_cast<std::size_t>(type.scale);
    if (text.find_first_not_of('0', end) != std::string::npos) throw Misfit{"it would be rounded"};
    if (point == text.size()) text += '.';
    text.resize(type.scale == 0 ? point : end, '0');

    const auto bound = text.starts_with('-') ? lowest(type) : highest(type);
    if (std::pair(text.size(), text) > std::pair(bound.size(), bound)) {
        throw Misfit{fmt::format("the range is {} to {}", lowest(type), highest(type))};
    }
    return text;
}

Value fitInt(const Type& type, const Value& value) {
    const auto text = fitDigits(type, value);
    return text.starts_with('-') ? Value(std::stoll(text)) : Value(std::stoull(text));
}

Value fitFloat(const Value& value) {
    if (const auto* number = held<double>(value)) return finite(*number);
    const auto exact = exactNumber(value);
    const double nearest = exact.toDouble();
    if (exact != shortestDecimal(nearest) && exact != Decimal(fmt::format("{:.0f}", std::trunc(nearest)))) {
        throw Misfit{"it would be rounded"};
    }
    return nearest;
}

Value fitBool(const Value& value) {
    if (held<bool>(value)) return value;
    if (value != Value(0) && value != Value(1)) refuseType(value);
    return value == Value(1);
}

void checkString(const Type& type, const Value& value) {
    if (!held<std::string>(value)) refuseType(value);
    const auto& text = utf8(*held<std::string>(value));
    if (type.max_chars != 0 && formula::countCharacters(text) > type.max_chars) {
        throw Misfit{fmt::format("it has {} characters", formula::countCharacters(text))};
    }
    if (type.max_bytes != 0 && text.size() > type.max_bytes) {
        throw Misfit{fmt::format("it has {} bytes, and the most is {}", text.size(), type.max_bytes)};
    }
}

bool exists(const Datetime& moment) {
    const auto within = [](int value, int least, int most) { return value >= least && value <= most; };
    const auto& date = moment.date;
    return within(date.year, 1, 9999) && within(date.month, 1, 12) && within(date.day, 1, 31) &&
           (std::chrono::year(date.year) / date.month / date.day).ok() && within(moment.hour, 0, 23) &&
           within(moment.minute, 0, 59) && within(moment.second, 0, 59) && within(moment.microsecond, 0, 999'999);
}

Value fitMoment(const Type& type, const Value& value) {
    if (const auto* text = held<std::string>(value)) {
        if (const auto moment = formula::readMoment(*text)) return fitMoment(type, *moment);
        throw Misfit{"write a real date year first, like '2024-02-29' or '2024-02-29 13:05:00'"};
    }
    if (!held<Date>(value) && !held<Datetime>(value)) refuseType(value);
    auto moment = value.as<Datetime>();
    if (!exists(moment)) throw Misfit{"there is no such date or time"};
    if (type.kind == Kind::Date) {
        if (moment != Datetime{.date = moment.date}) throw Misfit{"its time would be cut"};
        return moment.date;
    }
    // Extra digits are truncated, not refused: clocks are finer than most columns, and the servers round differently.
    int unit = 1;
    for (int digits = type.scale; digits < 6; ++digits) unit *= 10;
    moment.microsecond -= moment.microsecond % unit;
    return moment;
}

void checkDocument(const std::string& text) {
    const auto limit_depth = [](int depth, nlohmann::json::parse_event_t event, const nlohmann::json& /*parsed*/) {
        using Event = nlohmann::json::parse_event_t;
        if (depth >= max_json_depth && (event == Event::object_start || event == Event::array_start)) {
            throw Misfit{fmt::format("it is nested more than {} levels deep", max_json_depth)};
        }
        return true;
    };
    // The library skips a byte-order mark and stops at a NUL; the server does neither.
    if (utf8(text).starts_with("\xEF\xBB\xBF") || text.find('\0') != std::string::npos ||
        nlohmann::json::parse(text, limit_depth, false).is_discarded()) {
        throw Misfit{"it is not valid JSON"};
    }
}

Value fitJson(const Value& value) {
    const auto quoted = [](const std::string& text) { return Json{nlohmann::json(text).dump()}; };
    return std::visit(Overloaded{
                          [](const Json& json) {
                              checkDocument(json.text);
                              return json;
                          },
                          [&](const std::string& text) { return quoted(utf8(text)); },
                          [&](const Date&) { return quoted(fitMoment(Type::of(Kind::Date), value).text()); },
                          [&](const Datetime&) { return quoted(fitMoment(Type::datetime(6), value).text()); },
                          [](double number) { return Json{fmt::to_string(finite(number))}; },
                          [&](const Value::List&) -> Json { refuseType(value); },
                          [&](const auto&) { return Json{value.text()}; },
                      },
                      value.data());
}

/// Whether a number already has the form that the type stores. This fast path spares most values the digit checks.
bool fitsAsItIs(const Type& type, const Value& value) {
    if (type.kind != Kind::Int && type.kind != Kind::Decimal) return false;
    const auto own = formula::typeOf(value);
    return own.kind == type.kind && own.scale == type.scale && fitsIn(own, type);
}

/// Leaves `value` as it was if it throws.
void fit(const Type& type, Value& value) {
    if (fitsAsItIs(type, value)) return;
    if (value.isNull()) {
        if (!type.nullable) throw Misfit{"it is required"};
    } else if (type.kind == Kind::String) {
        checkString(type, value);
    } else if (type.kind == Kind::Int) {
        value = fitInt(type, value);
    } else if (type.kind == Kind::Decimal) {
        value = Decimal(fitDigits(type, value));
    } else if (type.kind == Kind::Float) {
        value = fitFloat(value);
    } else if (type.kind == Kind::Bool) {
        value = fitBool(value);
    } else if (type.isTemporal()) {
        value = fitMoment(type, value);
    } else if (type.kind == Kind::Json) {
        value = fitJson(value);
    } else if (!held<std::string>(value)) {
        refuseType(value);
    }
}

}  // namespace

Value fitValue(const Property& property, Value value) {
    try {
        fit(property.type, value);
        return value;
    } catch (const Misfit& misfit) {
        const bool is_text = held<std::string>(value) || held<Json>(value) || held<Value::List>(value);
        throw ValueError(fmt::format("property {} ({}) cannot hold {}: {}", formula::excerpt(property.name),
                                     formula::printable(printType(property)),
                                     is_text ? formula::excerpt(value.text(), 40) : value.text(), misfit.reason));
    }
}

std::optional<Value> literalFor(const Model& model, const Property& property, const formula::Syntax& syntax) {
    if (syntax.form != formula::Syntax::Form::Literal) return std::nullopt;
    try {
        return fitValue(property, syntax.value);
    } catch (const ValueError& error) {
        model.fail(syntax.span, error.what());
    }
}

}  // namespace remold::schema
