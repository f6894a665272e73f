// The bounds of what arithmetic can give. The SQL writer reads them to keep the server from overflowing, and
// conversions read them to skip their guards, so they must never be too narrow.

#include <algorithm>

#include "formula/src/types/typing.hpp"

namespace remold::formula {
namespace {

constexpr int quotient_scale = 16;

Type asNumber(const Type& type) {
    return type.isNumber() ? type : Type::integer(1, true);
}

Type integerResult(Op op, const Type& a, const Type& b) {
    const int left = magnitudeBits(a);
    const int right = magnitudeBits(b);
    const bool both_unsigned = a.is_unsigned && b.is_unsigned;
    // A signed range reaches one further below zero than above, so two negatives can need one more bit.
    const int extra = !a.is_unsigned && !b.is_unsigned ? 1 : 0;
    switch (op) {
        case Op::Add:
            return integerOfMagnitude(std::max(left, right) + 1, both_unsigned);
        case Op::Subtract:
            return integerOfMagnitude(std::max(left, right) + (both_unsigned ? 0 : 1), false);
        case Op::Multiply:
            return integerOfMagnitude(left + right + extra, both_unsigned);
        case Op::IntegerDivide:
            return integerOfMagnitude(left + extra, both_unsigned);
        default:
            return integerOfMagnitude(std::min(left, right), a.is_unsigned);
    }
}

Type decimalResult(Op op, const Type& a, const Type& b) {
    const int left = wholeDigits(a);
    const int right = wholeDigits(b);
    const bool trims = a.trims_zeros || b.trims_zeros;
    switch (op) {
        case Op::Multiply:
            // Rounding to the largest scale can carry into a new digit.
            return decimalOfDigits(left + right + (a.scale + b.scale > max_scale ? 1 : 0), a.scale + b.scale, trims);
        case Op::Divide:
            return decimalOfDigits(left + b.scale, std::max(a.scale, quotient_scale), true);
        case Op::IntegerDivide:
            return integerOfDigits(left + b.scale);
        case Op::Modulo:
            return decimalOfDigits(std::min(left, right), std::max(a.scale, b.scale), trims);
        default:
            return decimalOfDigits(std::max(left, right) + 1, std::max(a.scale, b.scale), trims);
    }
}

}  // namespace

Type integerOfMagnitude(int bits, bool is_unsigned) {
    return Type::integer(std::clamp(bits, 1, max_bits) + (is_unsigned ? 0 : 1), is_unsigned);
}

Type integerOfDigits(int digits) {
    return integerOfMagnitude((digits * 3322 + 999) / 1000, false);  // log2(10)
}

Type decimalOfDigits(int whole, int scale, bool trims_zeros) {
    scale = std::min(scale, max_scale);
    if (trims_zeros && scale > quotient_scale && whole + scale > max_precision) {
        scale = std::max(max_precision - whole - 1, quotient_scale);
        ++whole;
    }
    Type type = Type::decimal(std::clamp(whole + scale, 1, max_precision), scale);
    type.trims_zeros = trims_zeros;
    return type;
}

bool isNonZeroConstant(const Expr& expr) {
    const auto* node = std::get_if<Literal>(&expr.node);
    return node != nullptr && expr.type.isNumber() && !node->value.isNull() && node->value.as<double>() != 0;
}

Type arithmeticType(Op op, const Expr& left, const Expr& right) {
    const Type a = asNumber(left.type);
    const Type b = asNumber(right.type);
    const bool divides = op == Op::Divide || op == Op::IntegerDivide || op == Op::Modulo;
    const bool nullable = left.type.nullable || right.type.nullable || (divides && !isNonZeroConstant(right));
    if (a.kind == Kind::Float || b.kind == Kind::Float) return Type::of(Kind::Float).orNull(nullable);
    const bool whole = a.kind == Kind::Int && b.kind == Kind::Int && op != Op::Divide;
    return (whole ? integerResult(op, a, b) : decimalResult(op, a, b)).orNull(nullable);
}

Type bitwiseType(Op op, const Type& left, const Type& right) {
    // A negative operand is its 64-bit two's complement.
    const auto width = [](const Type& type) { return type.is_unsigned ? std::min(type.bits, 64) : 64; };
    const int a = width(asNumber(left));
    const int b = width(asNumber(right));
    const int bits = op == Op::BitAnd       ? std::min(a, b)
                     : op == Op::ShiftRight ? a
                     : op == Op::ShiftLeft  ? 64
                                            : std::max(a, b);
    return Type::integer(bits, true).orNull(left.nullable || right.nullable);
}

}  // namespace remold::formula
