#pragma once

#include <string_view>

#include "formula/src/types/ir.hpp"

namespace remold::formula {

/// From the loosest to the tightest.
// clang-format off
enum class Precedence : std::uint8_t {
    Choice, Or, Xor, And, Not, Comparison, Coalesce, BitOr, BitAnd, Shift, Sum, Product, BitXor, Unary, Operand,
};
// clang-format on

struct Notation {
    std::string_view sign;
    Precedence precedence;
};

/// How a formula writes an operator.
constexpr Notation notationOf(Op op) {
    using P = Precedence;
    // clang-format off
    switch (op) {
        case Op::If: return {"?", P::Choice};
        case Op::Or: return {"OR", P::Or};
        case Op::Xor: return {"XOR", P::Xor};
        case Op::And: return {"AND", P::And};
        case Op::Not: return {"NOT", P::Not};
        case Op::Equal: return {"=", P::Comparison};
        case Op::NotEqual: return {"<>", P::Comparison};
        case Op::Less: return {"<", P::Comparison};
        case Op::LessEqual: return {"<=", P::Comparison};
        case Op::Greater: return {">", P::Comparison};
        case Op::GreaterEqual: return {">=", P::Comparison};
        case Op::NullSafeEqual: return {"<=>", P::Comparison};
        case Op::EqualOrNull: return {"?=", P::Comparison};
        case Op::IsNull: return {"IS NULL", P::Comparison};
        case Op::In: return {"IN", P::Comparison};
        case Op::Between: return {"BETWEEN", P::Comparison};
        case Op::Like: return {"LIKE", P::Comparison};
        case Op::Regexp: return {"REGEXP", P::Comparison};
        case Op::Coalesce: return {"??", P::Coalesce};
        case Op::BitOr: return {"|", P::BitOr};
        case Op::BitAnd: return {"&", P::BitAnd};
        case Op::ShiftLeft: return {"<<", P::Shift};
        case Op::ShiftRight: return {">>", P::Shift};
        case Op::Add: case Op::Concat: return {"+", P::Sum};
        case Op::Subtract: return {"-", P::Sum};
        case Op::Multiply: return {"*", P::Product};
        case Op::Divide: return {"/", P::Product};
        case Op::IntegerDivide: return {"DIV", P::Product};
        case Op::Modulo: return {"%", P::Product};
        case Op::BitXor: return {"^", P::BitXor};
        case Op::BitNot: return {"~", P::Unary};
        case Op::Negate: return {"-", P::Unary};
        case Op::Encode: return {"ENCODE", P::Comparison};
        case Op::Stored: return {"STORED", P::Comparison};
        case Op::RoundsInJson: return {"ROUNDS IN JSON", P::Comparison};
        case Op::ServerSql: return {"SQL", P::Comparison};
        case Op::Identical: break;
    }
    // clang-format on
    return {"IDENTICAL", P::Comparison};
}

}  // namespace remold::formula
