// The type rule of each operator.

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/types/operators.hpp"
#include "formula/src/types/typing.hpp"

namespace remold::formula {
namespace {

using Operands = std::vector<ExprPtr>;

Type condition(bool nullable) {
    return Type::of(Kind::Bool).orNull(nullable);
}

void requireNumbers(Op op, Operands& operands) {
    for (auto& operand : operands) {
        // The server types arithmetic on a bare NULL as a float, which makes the other branches of an IF floats too.
        if (operand->type.kind == Kind::Null) operand = convert(operand, Type::integer(2));
        const Type& type = operand->type;
        if (type.isNumeric()) continue;
        const auto* remedy = type.isTemporal() ? "use DATE_ADD, DATE_SUB, DATEDIFF or TIMESTAMPDIFF"
                             : op == Op::Add && operands.size() == 2 && type.kind == Kind::String
                                 ? "make it a number with CONVERT(text, 'int'), or join text with CONCAT"
                                 : "make it a number with CONVERT(value, 'int')";
        throw TypeError(fmt::format("cannot do arithmetic on {}; {}", describe(type), remedy));
    }
}

void requireIntegers(Op op, const Operands& operands) {
    for (const auto& operand : operands) {
        const Kind kind = operand->type.kind;
        if (kind == Kind::Int || kind == Kind::Bool || kind == Kind::Null) continue;
        throw TypeError(fmt::format("{} works on the bits of an int, not on {}; {}", notationOf(op).sign,
                                    shortName(operand->type),
                                    op == Op::BitXor ? "for a power, use POW" : "use CONVERT(value, 'int')"));
    }
}

void requireText(Op op, Operands& operands) {
    for (auto& operand : operands) {
        const Kind kind = operand->type.kind;
        if (kind != Kind::String && kind != Kind::Raw && kind != Kind::Null) {
            throw TypeError(fmt::format("{} works on text, not on {}; use CONVERT(value, 'string')",
                                        notationOf(op).sign, describe(operand->type)));
        }
        // MySQL has no regular expressions on bytes.
        if (kind == Kind::Raw && op == Op::Regexp) operand = convert(std::move(operand), Type::of(Kind::String));
    }
}

Type joinedText(Operands& operands) {
    constexpr std::uint32_t longest_counted = 0xFFFF;
    std::uint64_t length = 0;
    for (auto& operand : operands) {
        if (operand->type.kind != Kind::String) operand = convert(std::move(operand), Type::of(Kind::String));
        length += operand->type.max_chars != 0 ? operand->type.max_chars : longest_counted + 1;
    }
    if (isOperation(*operands.front(), Op::Concat)) {
        const ExprPtr first = operands.front();
        operands.insert(operands.erase(operands.begin()), first->operands.begin(), first->operands.end());
    }
    return {.kind = Kind::String,
            .nullable = anyNullable(operands),
            .max_chars = length <= longest_counted ? static_cast<std::uint32_t>(length) : 0};
}

/// 1 < x < 3 would compare a bool with 3, and always hold.
void refuseChainedOrder(Op op, const Operands& operands) {
    const auto orders = [](Op each) { return each >= Op::Less && each <= Op::GreaterEqual; };
    const auto* left = std::get_if<Operation>(&operands[0]->node);
    if (orders(op) && left != nullptr && orders(left->op) && operands[1]->type.isNumber()) {
        throw TypeError("comparisons do not chain; write a < b AND b < c, or use BETWEEN");
    }
}

Type negated(const Type& type) {
    if (type.kind == Kind::Decimal || type.kind == Kind::Float) return type;
    if (type.kind != Kind::Int) return Type::integer(2).orNull(type.nullable);
    return integerOfMagnitude(type.bits, false).orNull(type.nullable);
}

Type checkedType(Op op, Operands& operands) {
    switch (op) {
        case Op::If:
            requireCondition(*operands[0]);
            return unify(std::span(operands).subspan(1));
        case Op::Coalesce: {
            const Type common = unify(operands);
            return common.orNull(
                std::ranges::all_of(operands, [](const ExprPtr& each) { return each->type.nullable; }));
        }
        case Op::Concat:
            return joinedText(operands);
        case Op::Or:
        case Op::And:
        case Op::Xor:
        case Op::Not:
            for (const auto& operand : operands) requireCondition(*operand);
            return condition(anyNullable(operands));
        case Op::IsNull:
        case Op::Identical:
        case Op::RoundsInJson:
            return condition(false);
        case Op::Stored:
        case Op::ServerSql:
            return Type::of(Kind::String).orNull();
        case Op::Encode:
            return Type::of(Kind::Raw).orNull(operands[0]->type.nullable);
        case Op::NullSafeEqual:
        case Op::EqualOrNull:
            makeComparable(operands);
            return condition(op == Op::EqualOrNull && operands[1]->type.nullable);
        case Op::Equal:
        case Op::NotEqual:
        case Op::Less:
        case Op::LessEqual:
        case Op::Greater:
        case Op::GreaterEqual:
        case Op::In:
        case Op::Between:
            refuseChainedOrder(op, operands);
            makeComparable(operands);
            return condition(anyNullable(operands));
        case Op::Like:
        case Op::Regexp:
            requireText(op, operands);
            return condition(anyNullable(operands));
        case Op::BitNot:
            requireIntegers(op, operands);
            return Type::integer(64, true).orNull(anyNullable(operands));
        case Op::BitOr:
        case Op::BitAnd:
        case Op::BitXor:
        case Op::ShiftLeft:
        case Op::ShiftRight:
            requireIntegers(op, operands);
            return bitwiseType(op, operands[0]->type, operands[1]->type);
        case Op::Negate:
            requireNumbers(op, operands);
            return negated(operands[0]->type);
        case Op::Add:
        case Op::Subtract:
        case Op::Multiply:
        case Op::Divide:
        case Op::IntegerDivide:
        case Op::Modulo:
            break;
    }
    requireNumbers(op, operands);
    return arithmeticType(op, *operands[0], *operands[1]);
}

bool joinsText(const Operands& operands) {
    const Kind left = operands[0]->type.kind;
    return left == Kind::String || (left == Kind::Null && operands[1]->type.kind == Kind::String);
}

}  // namespace

ExprPtr operation(Op op, std::vector<ExprPtr> operands, Span span) {
    if (operands.size() == 1) {
        if (op == Op::In) return makeNode(Literal{false}, condition(false), {}, span);
        if (op == Op::Concat) return convert(operands.front(), Type::of(Kind::String), nullptr, span);
        if (op == Op::Add) requireNumbers(op, operands);
        if (op == Op::Add || op == Op::Or || op == Op::And || op == Op::Coalesce) return operands.front();
    }
    if (op == Op::Add && joinsText(operands)) op = Op::Concat;
    const Type type = checkedType(op, operands);
    return makeNode(Operation{op}, type, std::move(operands), span);
}

}  // namespace remold::formula
