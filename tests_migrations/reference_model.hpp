#pragma once

#include <cstdint>
#include <optional>
#include <string>

// The conversion rules in plain C++, written from their description and sharing no code with the product.
namespace remold::testing::model {

enum class Kind : std::uint8_t { Int, Decimal, Float, Bool, String, Date, Datetime };

struct Type {
    Kind kind = Kind::String;
    bool nullable = false;
    bool is_unsigned = false;
    int size = 0;   ///< Bits, digits or characters; 0 for a string with no limit.
    int scale = 0;  ///< Of a decimal or a datetime.

    /// As a schema file spells it.
    std::string text() const;
    bool isNumber() const { return kind == Kind::Int || kind == Kind::Decimal || kind == Kind::Float; }
    bool isMoment() const { return kind == Kind::Date || kind == Kind::Datetime; }
};

/// A value in the text that converting it to a string gives.
using Cell = std::optional<std::string>;

struct Outcome {
    Cell value;
    std::string loss;  ///< Empty for none.
};

bool hasRule(const Type& from, const Type& to);
Cell falsy(const Type& type);
Outcome convert(const Cell& value, const Type& from, const Type& to, const Cell& fallback);

}  // namespace remold::testing::model
