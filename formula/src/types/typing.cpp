#include "formula/src/types/typing.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/moment.hpp"
#include "formula/src/values/text.hpp"

namespace remold::formula {
namespace {

/// Values can meet, in a comparison or as branches, only within one family.
enum class Family : std::uint8_t { Number, Text, Moment, Json };

Family familyOf(const Type& type) {
    if (type.isNumeric()) return Family::Number;
    if (type.isTemporal()) return Family::Moment;
    return type.kind == Kind::Json ? Family::Json : Family::Text;
}

void readStringsBesideDates(std::span<ExprPtr> operands, bool keep_time) {
    const auto date = std::ranges::find_if(operands, [](const ExprPtr& each) { return each->type.isTemporal(); });
    if (date == operands.end()) return;
    const Type wanted = keep_time ? Type::datetime(6) : (*date)->type;
    for (auto& operand : operands) operand = asMoment(std::move(operand), wanted);
}

struct Clash {
    Type first;
    Type second;

    /// Suggests converting to the `preferred` family if one side is of it, else to the side that is not text.
    std::string remedy(Family preferred) const {
        const bool to_second =
            familyOf(second) == preferred || (familyOf(first) == Family::Text && preferred != Family::Text);
        const Type& to = to_second ? second : first;
        if (!isConvertible(to_second ? first : second, to))
            return "take a number from the date, as with YEAR or UNIX_TIMESTAMP";
        return fmt::format("change one with CONVERT, as in CONVERT(value, '{}')",
                           to.kind == Kind::Decimal ? "decimal(18,2)" : shortName(to));
    }
};

/// The first two operands of different families.
std::optional<Clash> findClash(std::span<const ExprPtr> operands) {
    const Type* first = nullptr;
    for (const auto& operand : operands) {
        if (operand->type.kind == Kind::Null) continue;
        if (first == nullptr) first = &operand->type;
        if (familyOf(*first) != familyOf(operand->type)) return Clash{*first, operand->type};
    }
    return std::nullopt;
}

Type commonNumber(const Type& a, const Type& b) {
    if (a.kind == Kind::Float || b.kind == Kind::Float) return Type::of(Kind::Float);
    if (a.kind == Kind::Decimal || b.kind == Kind::Decimal) {
        return decimalOfDigits(std::max(wholeDigits(a), wholeDigits(b)), std::max(a.scale, b.scale),
                               a.trims_zeros || b.trims_zeros);
    }
    if (a.kind == Kind::Bool) return b;
    if (b.kind == Kind::Bool) return a;
    return integerOfMagnitude(std::max(magnitudeBits(a), magnitudeBits(b)), a.is_unsigned && b.is_unsigned);
}

Type commonType(const Type& a, const Type& b) {
    if (a.kind == Kind::Null) return b;
    if (b.kind == Kind::Null || a.kind == Kind::Json) return a;
    if (a.isNumeric()) return commonNumber(a, b);
    if (a.isTemporal()) return fitsIn(a, b) ? b : a;
    if (a.kind == Kind::Raw || b.kind == Kind::Raw) return Type::of(Kind::Raw);
    return fitsIn(a, b) ? b : fitsIn(b, a) ? a : Type::of(Kind::String);
}

}  // namespace

std::string_view describe(const Type& type) {
    if (type.isNumber()) return "a number";
    switch (type.kind) {
        case Kind::Bool:
            return "a bool";
        case Kind::String:
            return "text";
        case Kind::Date:
            return "a date";
        case Kind::Datetime:
            return "a datetime";
        case Kind::Json:
            return "JSON";
        case Kind::Raw:
            return "bytes";
        default:
            return "NULL";
    }
}

bool anyNullable(std::span<const ExprPtr> operands) {
    return std::ranges::any_of(operands, [](const ExprPtr& each) { return each->type.nullable; });
}

ExprPtr asMoment(ExprPtr expr, const Type& parameter_type) {
    if (expr->type.kind != Kind::String) return expr;
    if (std::holds_alternative<Parameter>(expr->node)) return convert(std::move(expr), parameter_type);
    const auto* text = constant<std::string>(*expr);
    if (text == nullptr) return expr;
    auto moment = readMoment(*text);
    if (!moment) {
        throw TypeError(
            fmt::format("{} is not a date; write one like '2024-02-29' or '2024-02-29 13:05:00'", excerpt(*text)),
            expr->span);
    }
    const Type type = typeOf(*moment);
    return makeNode(Literal{std::move(*moment)}, type, {}, expr->span);
}

void makeComparable(std::span<ExprPtr> operands) {
    if (std::ranges::any_of(operands, [](const ExprPtr& each) { return each->type.kind == Kind::Json; })) {
        throw TypeError("JSON cannot be compared; take the value out with JSON_UNQUOTE(json) or CONVERT(json, 'int')");
    }
    readStringsBesideDates(operands, true);
    if (const auto clash = findClash(operands)) {
        throw TypeError(fmt::format("cannot compare {} with {}; {}", describe(clash->first), describe(clash->second),
                                    clash->remedy(Family::Number)));
    }
}

Type unify(std::span<ExprPtr> branches) {
    readStringsBesideDates(branches, false);
    if (const auto clash = findClash(branches)) {
        throw TypeError(fmt::format("the result cannot be both {} and {}; {}", describe(clash->first),
                                    describe(clash->second), clash->remedy(Family::Text)));
    }
    Type common = Type::of(Kind::Null);
    for (const auto& branch : branches) common = commonType(common, branch->type);
    for (auto& branch : branches) {
        // A wider range alone changes neither a value nor its spelling.
        const bool as_it_is = branch->type.kind == common.kind && branch->type.scale == common.scale;
        if (!as_it_is) branch = convert(std::move(branch), common);
    }
    return common.orNull(anyNullable(branches));
}

void requireCondition(const Expr& expr) {
    if (expr.type.kind == Kind::Bool || expr.type.kind == Kind::Null) return;
    const auto* test = expr.type.isNumber() ? "<> 0" : expr.type.kind == Kind::String ? "<> ''" : "IS NOT NULL";
    throw TypeError(
        fmt::format("expected a condition, but this is {}; add a test such as {}", describe(expr.type), test),
        expr.span);
}

}  // namespace remold::formula
