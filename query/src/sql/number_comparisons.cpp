// Comparisons of numbers that have more digits than a float. The servers agree on how to compare two exact numbers, but
// not on the one type that they choose for all operands of an IN or a BETWEEN. Those are written pair by pair.

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/types/operators.hpp"
#include "query/src/sql/emitter.hpp"

namespace remold::sql {
namespace {

using formula::ExprPtr;
using formula::Kind;
using formula::Op;

bool isFloat(const ExprPtr& expr) {
    return expr->type.kind == Kind::Float;
}

bool isInt(const ExprPtr& expr) {
    return expr->type.kind == Kind::Int;
}

bool outgrowsFloat(const ExprPtr& expr) {
    return isInt(expr) ? magnitudeBits(expr->type) > 53 : expr->type.kind == Kind::Decimal && expr->type.precision > 15;
}

/// The server can give such a constant the column's type, and so tell apart what it takes as equal anywhere else.
bool comparesExactly(const ExprPtr& column, const ExprPtr& constant) {
    return isColumn(*column) && outgrowsFloat(column) && isFloat(constant) && isConstant(constant);
}

/// Unless the list has only constant ints, MySQL compares the 64 bits, and finds -1 in (18446744073709551615).
bool losesSigns(Emitter::Operands operands) {
    const auto is_huge = [](const ExprPtr& each) { return isInt(each) && magnitudeBits(each->type) > 63; };
    const auto is_signed = [](const ExprPtr& each) { return isInt(each) && !each->type.is_unsigned; };
    const auto is_plain = [](const ExprPtr& each) { return isInt(each) && isConstant(each); };
    return std::ranges::any_of(operands, is_huge) && std::ranges::any_of(operands, is_signed) &&
           !std::ranges::all_of(operands.subspan(1), is_plain);
}

bool goesByPairs(Op op, Emitter::Operands operands) {
    if (op >= Op::Equal && op <= Op::EqualOrNull)
        return comparesExactly(operands[0], operands[1]) || comparesExactly(operands[1], operands[0]);
    // Each pair would draw a random subject anew.
    if ((op != Op::In && op != Op::Between) || isVolatile(operands[0])) return false;
    if (op == Op::In) {
        // MySQL 9.7 makes ints of a list of floats, even for a subject that is no column.
        const auto differs = [subject = operands[0]](const ExprPtr& item) {
            return (outgrowsFloat(subject) && isFloat(item)) || comparesExactly(item, subject);
        };
        return losesSigns(operands) || std::ranges::any_of(operands.subspan(1), differs);
    }
    // Beside a NULL, MySQL compares as floats.
    const auto makes_floats = [](const ExprPtr& each) { return isFloat(each) || each->type.kind == Kind::Null; };
    return std::ranges::any_of(operands, outgrowsFloat) && std::ranges::any_of(operands, makes_floats);
}

/// How the subject is compared with the operand in this place.
Op pairwise(Op op, std::size_t place) {
    if (op == Op::Between) return place == 1 ? Op::GreaterEqual : Op::LessEqual;
    return op == Op::In || op == Op::EqualOrNull ? Op::Equal : op;
}

}  // namespace

bool Emitter::emitNumberComparison(Op op, Operands operands) {
    if (!goesByPairs(op, operands)) return false;
    append("(");
    for (std::size_t i = 1; i < operands.size(); ++i) {
        if (i > 1) append(op == Op::In ? " OR " : " AND ");
        emitPair(pairwise(op, i), operands[0], operands[i]);
    }
    append(op == Op::EqualOrNull ? fmt::format(" OR {} IS NULL)", term(*operands[0]).sql) : ")");
    return true;
}

void Emitter::emitPair(Op op, const ExprPtr& left, const ExprPtr& right) {
    const auto a = term(*left).sql;
    const auto b = term(*right).sql;
    const auto sign = notationOf(op).sign;
    if (!comparesExactly(left, right) && !comparesExactly(right, left))
        return append(fmt::format("{} {} {}", a, sign, b));
    // Up to 15 digits both ways give the same, and only the first can use the column's index.
    const auto is_large =
        fmt::format("(ABS({}) >= 1e{})", isFloat(left) ? a : b, 15 - (isFloat(left) ? right : left)->type.scale);
    append(fmt::format("({3} IS NOT TRUE AND {0} {1} {2} OR {3} IS TRUE AND {0} + 0e0 {1} {2} + 0e0)", a, sign, b,
                       is_large));
}

}  // namespace remold::sql
