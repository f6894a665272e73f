#include <algorithm>

#include <fmt/format.h>
#include <boost/multiprecision/cpp_int.hpp>

#include <remold/formula/value.hpp>

namespace remold {
namespace {

using Integer = boost::multiprecision::number<boost::multiprecision::cpp_int_backend<>, boost::multiprecision::et_off>;

/// Far more than any server holds, and little enough to compute at once.
constexpr int largest_scale = 10'000;

Integer powerOfTen(int exponent) {
    Integer power = 1;
    for (int i = 0; i < exponent; ++i) power *= 10;
    return power;
}

/// A decimal as `units` times ten to the power of minus `scale`.
struct Scaled {
    Integer units;
    int scale = 0;

    static Scaled of(const Decimal& number) {
        const auto& text = number.text();
        const auto point = text.find('.');
        Scaled scaled{0, point == std::string::npos ? 0 : static_cast<int>(text.size() - point - 1)};
        for (const char c : text) {
            if (c != '-' && c != '.') scaled.units = scaled.units * 10 + (c - '0');
        }
        if (text.starts_with('-')) scaled.units = -scaled.units;
        return scaled;
    }

    Integer unitsAt(int finer) const { return units * powerOfTen(finer - scale); }

    Decimal decimal() const {
        const auto fraction = static_cast<std::size_t>(scale);
        auto digits = fmt::format("{:0>{}}", abs(units).str(), fraction + 1);
        digits.insert(digits.size() - fraction, ".");
        return Decimal((units < 0 ? "-" : "") + digits);
    }
};

Integer roundedQuotient(const Integer& dividend, const Integer& divisor, Rounding rounding) {
    const Integer quotient = dividend / divisor;
    const Integer twice_rest = abs(dividend % divisor) * 2;
    const bool tie_stays = rounding == Rounding::HalfEven && quotient % 2 == 0;
    const bool stays =
        rounding == Rounding::TowardZero || twice_rest < abs(divisor) || (twice_rest == abs(divisor) && tie_stays);
    return quotient + (stays ? 0 : dividend.sign() * divisor.sign());
}

}  // namespace

Decimal Decimal::rounded(int scale, Rounding rounding) const {
    return dividedBy(1, scale, rounding);
}

Decimal Decimal::dividedBy(const Decimal& divisor, int scale, Rounding rounding) const {
    if (scale < 0 || scale > largest_scale)
        throw ValueError(fmt::format("a scale is from 0 to {}, not {}", largest_scale, scale));
    const auto above = Scaled::of(*this);
    const auto below = Scaled::of(divisor);
    if (below.units == 0) throw ValueError(fmt::format("cannot divide {} by zero", text()));
    return Scaled{
        roundedQuotient(above.units * powerOfTen(scale + below.scale), below.units * powerOfTen(above.scale), rounding),
        scale}
        .decimal();
}

Decimal Decimal::operator-() const {
    return Decimal(text_.starts_with('-') ? text_.substr(1) : "-" + text_);
}

Decimal Decimal::operator+(const Decimal& other) const {
    const auto left = Scaled::of(*this);
    const auto right = Scaled::of(other);
    const int scale = std::max(left.scale, right.scale);
    return Scaled{left.unitsAt(scale) + right.unitsAt(scale), scale}.decimal();
}

Decimal Decimal::operator*(const Decimal& other) const {
    const auto left = Scaled::of(*this);
    const auto right = Scaled::of(other);
    return Scaled{left.units * right.units, left.scale + right.scale}.decimal();
}

std::weak_ordering Decimal::operator<=>(const Decimal& other) const {
    return Scaled::of(*this - other).units.sign() <=> 0;
}

}  // namespace remold
