#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>

#include "query/src/sql/convert.hpp"
#include "query/src/sql/writer.hpp"

namespace remold::sql {

/// Writes the SQL of one expression, left to right into one buffer, so that the time is linear in its length. The SQL
/// of any node can be embedded without further parentheses.
class Emitter {
public:
    using Expr = formula::Expr;
    using Operands = std::span<const formula::ExprPtr>;

    explicit Emitter(SqlWriter& writer) : writer_(writer) {}

    void emit(const Expr& expr);
    /// As emit, but a text column keeps its own collation, as a key, a sort or a copy needs.
    void emitWhole(const Expr& expr);
    /// As emit, but any column is left as it is stored.
    void emitStored(const Expr& expr);
    std::string take() { return std::move(out_); }

private:
    void append(std::string_view sql);
    void emitList(Operands operands, std::string_view separator);
    /// Returns the node's SQL instead of appending it, for callers that must repeat or reorder it.
    Term term(const Expr& expr);
    /// Appends the SQL that `make` builds around the operand. Throws if its repeats would pass the size limit.
    void appendAround(const Term& operand, const std::function<std::string(const Term&)>& make);

    // emitter.cpp
    void emit(const formula::Literal& node, const Expr& expr);
    void emit(const formula::Parameter& node, const Expr& expr);
    void emit(const formula::Field& node, const Expr& expr);
    void emit(const formula::Related& node, const Expr& expr);
    void emit(const formula::Convert& node, const Expr& expr);
    void emit(const formula::LossOf& node, const Expr& expr);
    void emit(const formula::Patch& node, const Expr& expr);
    std::string storedSql(const Expr& expr);

    // operators.cpp
    void emit(const formula::Operation& node, const Expr& expr);
    void emitIdentical(Operands operands);
    void emitBitwise(formula::Op op, Operands operands);
    void emitBits(const Expr& operand);
    void emitArithmetic(formula::Op op, const Expr& expr);
    void emitQuotient(formula::Op op, const Expr& expr);
    void emitDivisor(const Expr& divisor);
    void emitSigned(const Expr& operand);
    void emitAsDecimal(const Expr& operand);

    // comparisons.cpp
    /// Writes a comparison of a column that Remold did not define with constants, or with columns of the same
    /// collation. Returns false, having written nothing, for any other operation.
    bool emitColumnComparison(formula::Op op, Operands operands);

    /// The same for an IN with a long list.
    bool emitLongIn(formula::Op op, Operands operands);

    // number_comparisons.cpp
    /// The same for a comparison of long numbers, where the servers would not agree on a type to make it in.
    bool emitNumberComparison(formula::Op op, Operands operands);
    void emitPair(formula::Op op, const formula::ExprPtr& left, const formula::ExprPtr& right);

    // functions.cpp
    struct Spelling;
    static const Spelling* spellingOf(const formula::Function& function, std::size_t arguments);
    void emit(const formula::Call& node, const Expr& expr);
    void emitPattern(std::string_view pattern, const Expr& call);
    void emitArgument(const Expr& call, std::size_t position);
    void emitRounding(const Expr& call);
    void emitHex(const Expr& call);
    void emitExtreme(const Expr& call);
    void emitSeparated(const Expr& call);
    void emitPadded(const Expr& call);
    void emitReplace(const Expr& call);
    void emitPieces(const Expr& call);
    void emitJsonText(const Expr& call);
    void emitJsonBuilder(const Expr& call);

    void emitMatch(const Expr& call);

    // aggregates.cpp
    void emit(const formula::Window& node, const Expr& expr);
    void emitGroupConcat(const Expr& call);
    void emitArrayOfRows(const Expr& call);
    /// GROUP_CONCAT of `item`, in the call's order.
    std::string listSql(const Expr& call, const std::string& item, std::string_view separator);

    // regexp_replace.cpp
    void emitRegexpReplace(const Expr& call);

    // parse_date.cpp
    void emitParseDate(const Expr& call);

    SqlWriter& writer_;
    std::string out_;
};

/// The literal for a replacement text in which $1 to $9, or \1 to \9, name groups. One past `groups` is left out.
std::string replacementSql(const Dialect& dialect, std::string_view replacement, int groups = 9);

}  // namespace remold::sql
