#pragma once

#include <compare>
#include <concepts>
#include <cstdint>
#include <iosfwd>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include <remold/formula/error.hpp>

namespace remold {

/// An exact decimal number, held as its digits. Equality is numeric: 1.5 equals 1.50.
class Decimal {
public:
    Decimal() = default;
    /// Reads a sign, digits and a fraction, such as "-12.50". Throws ValueError for anything else.
    explicit Decimal(std::string_view text);

    /// With no plus sign, no surplus leading zero and no negative zero; trailing zeros stay.
    const std::string& text() const noexcept { return text_; }
    double toDouble() const;

    bool operator==(const Decimal& other) const;

private:
    std::string text_ = "0";
};

struct Date {
    int year = 1970;
    int month = 1;
    int day = 1;

    /// "2024-02-29"
    std::string text() const;
    auto operator<=>(const Date&) const = default;
};

/// A moment in UTC.
struct Datetime {
    Date date;
    int hour = 0;
    int minute = 0;
    int second = 0;
    int microsecond = 0;

    /// "2024-02-29 13:05:00", and the fraction without its trailing zeros if there is one.
    std::string text() const;
    auto operator<=>(const Datetime&) const = default;
};

/// A JSON document, held as its text.
struct Json {
    std::string text = "null";

    bool operator==(const Json&) const = default;
};

/// One value of a row or a parameter. An integer is held as std::uint64_t only above the range of std::int64_t.
class Value {
public:
    using List = std::vector<Value>;
    using Data = std::variant<std::monostate, bool, std::int64_t, std::uint64_t, Decimal, double, std::string, Date,
                              Datetime, Json, List>;

    // Implicit on purpose, so that `where("price > ?", 5)` and `{{"sku", "A-1"}}` need no wrapping.
    Value() = default;
    Value(std::nullptr_t) {}
    Value(std::nullopt_t) {}
    template <std::integral T>
    Value(T number) {
        if constexpr (std::same_as<T, bool>) {
            data_ = number;
        } else if (std::in_range<std::int64_t>(+number)) {
            data_ = static_cast<std::int64_t>(number);
        } else {
            data_ = static_cast<std::uint64_t>(number);
        }
    }
    Value(double number) : data_(number) {}
    Value(Decimal number) : data_(std::move(number)) {}
    Value(std::string text) : data_(std::move(text)) {}
    Value(std::string_view text) : data_(std::string(text)) {}
    Value(const char* text) : Value(text != nullptr ? Value(std::string(text)) : Value()) {}
    Value(Date date) : data_(date) {}
    Value(Datetime moment) : data_(moment) {}
    Value(Json json) : data_(std::move(json)) {}
    template <class T>
    Value(const std::optional<T>& value) : Value(value ? Value(*value) : Value()) {}
    /// A list, for `IN (?)`.
    template <class T>
    Value(const std::vector<T>& items) : data_(List(items.begin(), items.end())) {}

    bool isNull() const noexcept { return data_.index() == 0; }
    const Data& data() const noexcept { return data_; }

    /// The value as T: bool, an integer type, double, Decimal, std::string, Date, Datetime, Json, Value, or a
    /// std::optional of one. Integers widen to Decimal and double, decimals to double, and dates to Datetime.
    /// Throws ValueError for NULL outside an optional, for another type, and for an integer that T cannot hold.
    template <class T>
    T as() const;

    /// For display: NULL, true, 12, 1.50, 2024-02-29; text and JSON as they are.
    std::string text() const;

    bool operator==(const Value& other) const;

private:
    [[noreturn]] void refuse(std::string_view wanted) const;
    double toDouble() const;
    Decimal toDecimal() const;
    Datetime toDatetime() const;

    template <class T>
    const T& held(std::string_view wanted) const {
        if (const auto* value = std::get_if<T>(&data_)) return *value;
        refuse(wanted);
    }

    Data data_;
};

std::ostream& operator<<(std::ostream& out, const Value& value);

template <class T>
T Value::as() const {
    if constexpr (std::same_as<T, Value>) {
        return *this;
    } else if constexpr (requires { requires std::same_as<T, std::optional<typename T::value_type>>; }) {
        return isNull() ? T() : T(as<typename T::value_type>());
    } else if constexpr (std::same_as<T, bool>) {
        return held<bool>("a bool");
    } else if constexpr (std::integral<T>) {
        const auto narrow = [this](auto number) {
            if (!std::in_range<T>(number)) refuse("an integer of this size");
            return static_cast<T>(number);
        };
        if (const auto* large = std::get_if<std::uint64_t>(&data_)) return narrow(*large);
        return narrow(held<std::int64_t>("an integer"));
    } else if constexpr (std::same_as<T, double>) {
        return toDouble();
    } else if constexpr (std::same_as<T, Decimal>) {
        return toDecimal();
    } else if constexpr (std::same_as<T, std::string>) {
        return held<std::string>("a string");
    } else if constexpr (std::same_as<T, Date>) {
        return held<Date>("a Date");
    } else if constexpr (std::same_as<T, Datetime>) {
        return toDatetime();
    } else {
        static_assert(std::same_as<T, Json>, "a Value cannot be read as this type");
        return held<Json>("a Json");
    }
}

}  // namespace remold
