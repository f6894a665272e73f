// The SQL of operators. Where the operand types show that the server's arithmetic is exact, it is written plainly.
// Elsewhere an operand is cast, so that no sql_mode or other setting can change the result.

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/types/operators.hpp"
#include "formula/src/types/typing.hpp"
#include "query/src/sql/emitter.hpp"
#include "query/src/sql/quote.hpp"
#include "query/src/sql/recipe.hpp"
#include "query/src/sql/text_keys.hpp"

namespace remold::sql {
namespace {

using formula::Expr;
using formula::Kind;
using formula::Op;
using formula::Type;

/// An int that a signed BIGINT may not hold.
bool isWide(const Type& type) {
    return type.kind == Kind::Int && magnitudeBits(type) > 63;
}

bool isAnyOf(const Expr& expr, std::initializer_list<Op> ops) {
    return std::ranges::any_of(ops, [&](Op op) { return isOperation(expr, op); });
}

/// Whether this is a column, a parameter or a literal, whose type on the server is the same as in the IR. A key of
/// `_data` does not count, as it is read through a conversion.
bool isLeaf(const Expr& expr) {
    return std::holds_alternative<formula::Field>(expr.node) ? isColumn(expr) : expr.operands.empty();
}

bool isPlainArithmetic(const Expr& expr) {
    return isAnyOf(expr, {Op::Add, Op::Subtract, Op::Multiply, Op::Negate, Op::IntegerDivide});
}

/// Whether the server is sure to take a narrow int as signed. One unsigned operand makes a whole result unsigned.
bool isSignedOnServer(const Expr& expr) {
    if (std::holds_alternative<formula::Literal>(expr.node)) return true;
    return expr.type.kind == Kind::Int && !expr.type.is_unsigned && (isLeaf(expr) || isPlainArithmetic(expr));
}

/// The server multiplies in nine words of nine digits, and drops the fraction that has no room there. That can happen
/// to a product that a DECIMAL would hold, since each part of each factor takes whole words. The remedy repeats the
/// factors, so it ends with those of the largest type, as a long chain of products has them.
bool losesFraction(const Type& a, const Type& b) {
    const auto words = [](const Type& type) { return (wholeDigits(type) + 8) / 9 + (type.scale + 8) / 9; };
    return a.scale > 0 && b.scale > 0 && std::max(a.precision, b.precision) < formula::max_precision &&
           words(a) + words(b) > 9;
}

/// The operator's sign with a space on each side. Only for operators that SQL and formulas spell alike.
std::string spacedSign(Op op) {
    return std::string(" ").append(notationOf(op).sign).append(" ");
}

/// The scale to pad the dividend to. The server computes a quotient to only a few digits more than the dividend has.
int workingScale(const Expr& quotient, const Dialect& dialect) {
    const Type& dividend = quotient.operands[0]->type;
    const Type& divisor = quotient.operands[1]->type;
    const int enough_to_round =
        quotient.type.kind == Kind::Decimal ? std::min(quotient.type.scale + 1, formula::max_scale) : 0;
    if (!dialect.roundsInnerQuotients() || dividend.kind == Kind::Float || divisor.kind == Kind::Float) {
        return enough_to_round;
    }
    // Leave room for MySQL's early rounding. A run of nines in a quotient is no longer than the divisor, so rounding
    // beyond that many digits cannot carry into the result.
    const int past_nines = quotient.type.scale + wholeDigits(divisor) + std::max(dividend.scale, divisor.scale) + 1;
    const int room = std::min(formula::max_scale, formula::max_precision - wholeDigits(dividend));
    return std::max(enough_to_round, std::min(past_nines, room));
}

}  // namespace

void Emitter::emit(const formula::Operation& node, const Expr& expr) {
    const Operands operands = expr.operands;
    const auto enclose = [&](std::string_view before, Operands list, std::string_view separator,
                             std::string_view after) {
        append(before);
        emitList(list, separator);
        append(after);
    };
    if (emitLongIn(node.op, operands) || emitColumnComparison(node.op, operands) ||
        emitNumberComparison(node.op, operands))
        return;
    switch (node.op) {
        case Op::If:
            return enclose("IF(", operands, ", ", ")");
        case Op::Coalesce:
            return enclose("COALESCE(", operands, ", ", ")");
        case Op::Concat:
            return enclose("CONCAT(", operands, ", ", ")");
        case Op::Not:
            return enclose("(NOT ", operands, "", ")");
        case Op::IsNull:
            append("(");
            emitStored(*operands[0]);
            return append(" IS NULL)");
        case Op::In:
            enclose("(", operands.first(1), "", " IN (");
            return enclose("", operands.subspan(1), ", ", "))");
        case Op::Between:
            enclose("(", operands.first(1), "", " BETWEEN ");
            return enclose("", operands.subspan(1), " AND ", ")");
        case Op::EqualOrNull: {
            const auto subject = term(*operands[0]).sql;
            return enclose("(" + subject + " = ", operands.subspan(1), "", " OR " + subject + " IS NULL)");
        }
        case Op::Identical:
            return emitIdentical(operands);
        case Op::Encode: {
            const auto charset = std::get<formula::Literal>(operands[1]->node).value.text();
            return enclose("CAST(CONVERT(", operands.first(1), "", " USING " + quoteName(charset) + ") AS BINARY)");
        }
        case Op::Stored:
            // On MySQL the column can be text rather than JSON, if an earlier Remold release saved the document there.
            append(writer_.dialect_.keepsJsonSpelling() ? "CONCAT(" : "JSON_EXTRACT(");
            emitStored(*operands[0]);
            return append(writer_.dialect_.keepsJsonSpelling() ? ")" : ", '$')");
        case Op::RoundsInJson:
            if (writer_.dialect_.keepsJsonSpelling()) return append("FALSE");
            return appendAround(term(*operands[0]), [&](const Term& text) {
                const bool is_large = std::holds_alternative<formula::Field>(operands[0]->node) &&
                                      isLongerThan(text.type, formula::small_text);
                return is_large ? mayRoundInJsonSql(text.sql) : roundsInJsonSql(text.sql);
            });
        case Op::ServerSql:
            append("(");
            for (std::size_t i = 0; i < operands.size(); ++i)
                i % 2 == 0 ? append(*formula::constant<std::string>(*operands[i])) : emitWhole(*operands[i]);
            return append(")");
        case Op::BitOr:
        case Op::BitAnd:
        case Op::BitXor:
        case Op::BitNot:
        case Op::ShiftLeft:
        case Op::ShiftRight:
            return emitBitwise(node.op, operands);
        case Op::Add:
        case Op::Subtract:
        case Op::Multiply:
        case Op::Modulo:
        case Op::Negate:
            return emitArithmetic(node.op, expr);
        case Op::Divide:
        case Op::IntegerDivide:
            return emitQuotient(node.op, expr);
        default:
            return enclose("(", operands, spacedSign(node.op), ")");
    }
}

void Emitter::emitIdentical(Operands operands) {
    append("(");
    for (const auto& operand : operands) {
        if (&operand != operands.data()) append(" <=> ");
        const bool is_text = operand->type.kind == Kind::String || operand->type.kind == Kind::Json;
        if (is_text) append("CAST(CONVERT(");
        emit(*operand);
        if (is_text) append(" USING utf8mb4) AS BINARY)");
    }
    // Compare JSON types too: MySQL prints a JSON decimal like a float, and a JSON date like a string.
    const auto is_json = [](const auto& each) {
        return each->type.kind == Kind::Json || isOperation(*each, Op::Stored);
    };
    for (const auto& operand : operands) {
        if (writer_.dialect_.keepsJsonSpelling() || std::ranges::none_of(operands, is_json)) break;
        append(&operand == operands.data() ? " AND REPLACE(JSON_TYPE(" : " <=> REPLACE(JSON_TYPE(");
        emit(*operand);
        append("), 'UNSIGNED ', '')");
    }
    append(")");
}

void Emitter::emitBitwise(Op op, Operands operands) {
    append("(");
    if (operands.size() == 2) {
        emitBits(*operands.front());
        append(" ");
    }
    append(notationOf(op).sign);
    append(" ");
    // MariaDB reads only the low 32 bits of a shift count, so a count that may be larger is capped at 64.
    const Type& distance = operands.back()->type;
    const bool limits = (op == Op::ShiftLeft || op == Op::ShiftRight) && (!distance.is_unsigned || distance.bits > 32);
    if (limits) append("CAST(LEAST(");
    emitBits(*operands.back());
    append(limits ? " | 0, 64) AS UNSIGNED))" : ")");
}

/// Writes the operand's low 64 bits. Given a DECIMAL beyond BIGINT's range, the server would warn and clamp it.
void Emitter::emitBits(const Expr& operand) {
    const bool from_bits =
        isAnyOf(operand, {Op::BitOr, Op::BitAnd, Op::BitXor, Op::BitNot, Op::ShiftLeft, Op::ShiftRight});
    if (!isWide(operand.type) || from_bits || (isLeaf(operand) && operand.type.bits == 64)) return emit(operand);
    append("CAST((");
    emit(operand);
    append(" % 18446744073709551616 + 18446744073709551616) % 18446744073709551616 AS UNSIGNED)");
}

void Emitter::emitSigned(const Expr& operand) {
    if (isSignedOnServer(operand)) return emit(operand);
    append("CAST(");
    emit(operand);
    append(" AS SIGNED)");
}

void Emitter::emitAsDecimal(const Expr& operand) {
    const bool is_decimal = operand.type.kind == Kind::Decimal || (isWide(operand.type) && isPlainArithmetic(operand));
    if (is_decimal) return emit(operand);
    append("CAST(");
    emit(operand);
    append(fmt::format(" AS DECIMAL({}, 0))", wholeDigits(operand.type)));
}

void Emitter::emitDivisor(const Expr& divisor) {
    if (isNonZeroConstant(divisor)) return emit(divisor);
    append("NULLIF(");
    emit(divisor);
    append(", 0)");
}

void Emitter::emitArithmetic(Op op, const Expr& expr) {
    const Type& type = expr.type;
    const Expr& left = *expr.operands.front();
    const Expr& right = *expr.operands.back();
    const int exact_scale =
        op == Op::Multiply ? left.type.scale + right.type.scale : std::max(left.type.scale, right.type.scale);
    const bool rounds = type.kind == Kind::Decimal && exact_scale > type.scale;
    const bool overflows = isWide(type) && op != Op::Modulo;
    const bool goes_negative = type.kind == Kind::Int && !type.is_unsigned && !overflows && op != Op::Modulo;

    append(rounds ? "ROUND(" : op == Op::Negate ? "(-" : "(");
    if (op == Op::Multiply && losesFraction(left.type, right.type)) {
        append(fmt::format("{0} * TRUNCATE({1}, 0) + {0} * ({1} % 1) + 0", term(left).sql, term(right).sql));
        return append(rounds ? fmt::format(", {})", type.scale) : ")");
    }
    overflows ? emitAsDecimal(left) : goes_negative ? emitSigned(left) : emit(left);
    if (op != Op::Negate) {
        append(spacedSign(op));
        op == Op::Modulo ? emitDivisor(right) : goes_negative ? emitSigned(right) : emit(right);
    }
    // MariaDB's remainder of decimals can be a negative zero, which is not equal to 0 until something is added.
    // That also makes 0 of MySQL's float -0.
    if ((op == Op::Modulo && !type.is_unsigned) || (type.kind == Kind::Float && op != Op::Add && op != Op::Subtract))
        append(" + 0");
    append(rounds ? fmt::format(", {})", type.scale) : ")");
}

void Emitter::emitQuotient(Op op, const Expr& expr) {
    const Type& type = expr.type;
    const Expr& dividend = *expr.operands[0];
    const Expr& divisor = *expr.operands[1];
    const auto is_narrow = [](const Type& each) { return each.kind != Kind::Decimal && !isWide(each); };

    // MySQL takes the lowest BIGINT, divided by 1, for an overflow.
    const bool may_be_lowest = !dividend.type.is_unsigned && dividend.type.bits == 64;
    if (type.kind == Kind::Int && is_narrow(type) && is_narrow(dividend.type) && is_narrow(divisor.type)) {
        const bool casts = !type.is_unsigned && !isSignedOnServer(divisor);
        append("(");
        may_be_lowest ? emitAsDecimal(dividend) : type.is_unsigned ? emit(dividend) : emitSigned(dividend);
        append(casts ? " DIV CAST(" : " DIV ");
        emitDivisor(divisor);
        return append(casts ? " AS SIGNED))" : ")");
    }

    const bool mends_zero = type.kind == Kind::Float || writer_.dialect_.dividesToNegativeZero();
    if (mends_zero) append("(");
    append(op == Op::IntegerDivide ? "TRUNCATE(" : type.kind == Kind::Decimal ? "ROUND(" : "(");
    emit(dividend);
    const int missing = type.kind == Kind::Float ? 0 : workingScale(expr, writer_.dialect_) - dividend.type.scale;
    if (missing > 0) append(" * 1." + std::string(static_cast<std::size_t>(missing), '0'));
    append(" / ");
    emitDivisor(divisor);
    append(op == Op::Divide && type.kind == Kind::Float ? ")" : fmt::format(", {})", type.scale));
    if (mends_zero) append(" + 0)");
}

}  // namespace remold::sql
