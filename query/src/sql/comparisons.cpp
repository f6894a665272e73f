// Comparisons with the columns of other tools. Elsewhere in a formula such a column is cast, or given Remold's
// collation. Here it stays as it is, so that it compares as its index and its unique keys do.

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/types/operators.hpp"
#include "query/src/sql/emitter.hpp"

namespace remold::sql {
namespace {

using formula::Expr;
using formula::ExprPtr;
using formula::Kind;
using formula::Op;

bool isComparison(Op op) {
    return op == Op::In || op == Op::Between || op == Op::Like || (op >= Op::Equal && op <= Op::EqualOrNull);
}

bool isAsciiLiteral(const Expr& expr) {
    const auto* literal = std::get_if<formula::Literal>(&expr.node);
    return literal != nullptr && std::ranges::none_of(literal->value.text(), [](char c) { return (c & 0x80) != 0; });
}

/// A YEAR is 0 or above 1900, so this compares with it as the number does, and is never taken for a short year.
std::string besideYearSql(const std::string& number) {
    return fmt::format("IF({0} > 0 AND {0} < 1900, 1900, {0})", number);
}

std::string comparisonSql(Op op, std::span<const std::string> sides) {
    if (op == Op::In) return fmt::format("{} IN ({})", sides[0], fmt::join(sides.subspan(1), ", "));
    if (op == Op::Between) return fmt::format("{} BETWEEN {} AND {}", sides[0], sides[1], sides[2]);
    return fmt::format("{} {} {}", sides[0], notationOf(op == Op::EqualOrNull ? Op::Equal : op).sign, sides[1]);
}

}  // namespace

bool Emitter::emitColumnComparison(Op op, Operands operands) {
    const auto& type = operands[0]->type.collation.empty() ? operands.back()->type : operands[0]->type;
    if (type.collation.empty() || type.kind == Kind::Raw || !isComparison(op)) return false;
    const auto is_column = [&](const ExprPtr& each) {
        return isColumn(*each) && each->type.collation == type.collation;
    };
    const auto is_plain = [&](const ExprPtr& each) { return is_column(each) || isConstant(each); };
    if (std::ranges::none_of(operands, is_column) || !std::ranges::all_of(operands, is_plain)) return false;

    std::vector<std::string> sides;
    bool may_be_foreign = false;
    for (const auto& operand : operands) {
        auto& side = sides.emplace_back(storedSql(*operand));
        if (is_column(operand)) continue;
        if (type.collation == formula::year_mark) side = besideYearSql(side);
        if (operand->type.kind != Kind::String || isAsciiLiteral(*operand)) continue;
        // The server refuses to compare a column with text that its character set cannot hold.
        if (const auto test = isForeignSql(side, type); !test.empty()) {
            if (op != Op::Equal && op != Op::EqualOrNull && op != Op::In) return false;
            may_be_foreign = true;
            side = collatedSql(fmt::format("IF({}, NULL, {})", test, side), type.collation);
        } else if (!operand->operands.empty()) {
            side = collatedSql(side, type.collation);
        } else if (const auto* parameter = std::get_if<formula::Parameter>(&operand->node)) {
            side = SqlWriter::marker(*parameter);  // Uncast, it takes the column's collation.
        }
    }
    append("(" + comparisonSql(op, sides));
    if (may_be_foreign) {
        // That finds the rows by an index, but is NULL where it should be false; this is exact.
        append(" AND (");
        emit(*operands[0]);
        append(" IN (");
        emitList(operands.subspan(1), ", ");
        append("))");
    }
    append(op == Op::EqualOrNull ? fmt::format(" OR {} IS NULL)", sides[0]) : ")");
    return true;
}

}  // namespace remold::sql
