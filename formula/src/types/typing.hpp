#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "formula/src/types/ir.hpp"

// The type rules that operators and functions share.
namespace remold::formula {

/// Operands do not fit. The binder turns it into a FormulaError that points at `operand`, else at the operator.
class TypeError : public Error {
public:
    explicit TypeError(const std::string& reason, Span operand = {}) : Error(reason), operand_(operand) {}
    Span operand() const { return operand_; }

private:
    Span operand_;
};

/// The most bits that every value of DECIMAL(65) arithmetic has room for.
inline constexpr int max_bits = 215;

/// Throws TypeError if the tree would grow too high.
ExprPtr makeNode(decltype(Expr::node) node, const Type& type, std::vector<ExprPtr> operands = {}, Span span = {});

/// The value of a Literal node that holds a T, else nullptr.
template <class T>
const T* constant(const Expr& expr) {
    const auto* node = std::get_if<Literal>(&expr.node);
    return node != nullptr ? std::get_if<T>(&node->value.data()) : nullptr;
}

bool isOperation(const Expr& expr, Op op);
bool anyNullable(std::span<const ExprPtr> operands);

/// For messages: "text", "a number", "a date".
std::string_view describe(const Type& type);

Type integerOfMagnitude(int bits, bool is_unsigned);
/// A signed Int that holds every number of this many digits.
Type integerOfDigits(int digits);
/// Within the server's limits. To stay there, a quotient gives up some of its generous scale first.
Type decimalOfDigits(int whole, int scale, bool trims_zeros);

/// Of + - * / DIV % on two numbers or bools.
Type arithmeticType(Op op, const Expr& left, const Expr& right);
/// Of | & ^ << >> on two ints or bools.
Type bitwiseType(Op op, const Type& left, const Type& right);
bool isNonZeroConstant(const Expr& expr);
/// Whether some value of one kind is no value at all of the other, rather than too large or too fine for it.
bool canBeUnconvertible(const Type& from, const Type& to);

/// A string literal or parameter read as a date or datetime; anything else as it is.
/// A literal keeps the precision that it has, and a parameter becomes `parameter_type`.
ExprPtr asMoment(ExprPtr expr, const Type& parameter_type = Type::datetime(6));

/// Checks that the operands can be compared with one another, and reads the strings beside dates.
void makeComparable(std::span<ExprPtr> operands);

/// Converts the branches to their common type, and returns it, nullable if any of them is.
Type unify(std::span<ExprPtr> branches);

/// Throws TypeError unless it is a bool.
void requireCondition(const Expr& expr);

}  // namespace remold::formula
