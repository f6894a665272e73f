// Builds conversions, leaving out those whose outcome is known.

#include <fmt/format.h>

#include "formula/src/types/typing.hpp"
#include "formula/src/values/moment.hpp"

namespace remold::formula {
namespace {

bool isExactNumber(const Type& type) {
    return type.kind == Kind::Int || type.kind == Kind::Decimal;
}

/// A constant as a value of `to`, where that loses nothing and needs none of the server's rules.
std::optional<Value> exactly(const Value& value, const Type& to) {
    const Type from = typeOf(value);
    if (from.kind == Kind::String && to.isTemporal()) {
        const auto moment = readMoment(value.as<std::string>());
        return moment ? exactly(*moment, to) : std::nullopt;
    }
    if (from.kind == Kind::Bool && to.isNumber()) return exactly(value.as<bool>() ? 1 : 0, to);
    const bool zero = isExactNumber(from) && from.scale <= to.scale && value.as<Decimal>() == Decimal();
    if (!fitsIn(from, to) && !(zero && to.kind == Kind::Decimal)) return std::nullopt;
    if (from.kind == to.kind) return value;
    if (to.kind == Kind::Decimal) return value.as<Decimal>();
    if (to.kind == Kind::Float) return value.as<double>();
    if (to.kind == Kind::Datetime) return value.as<Datetime>();
    if (to.kind == Kind::String && from.kind == Kind::Int) return value.text();
    return std::nullopt;
}

/// Skips conversions under `value` that lose nothing and that converting to `to` would only undo,
/// as in int -> string -> decimal. Each one that stays multiplies the size of the SQL.
ExprPtr withoutDetours(ExprPtr value, const Type& to) {
    while (std::holds_alternative<Convert>(value->node)) {
        const Type& origin = value->operands.front()->type;
        const Type& stop = value->type;
        const bool numbers =
            isExactNumber(origin) && to.isNumber() && (isExactNumber(stop) || stop.kind == Kind::String);
        const bool dates = origin.isTemporal() && to.isTemporal() && (stop.isTemporal() || stop.kind == Kind::String);
        if (!(numbers || dates) || !fitsIn(origin, stop)) break;
        value = ExprPtr(value->operands.front());
    }
    return value;
}

void requireConvertible(const Type& from, const Type& to, Span operand) {
    if (isConvertible(from, to)) return;
    const auto* remedy = from.kind == Kind::Raw || to.kind == Kind::Raw ? "convert it to 'string' first"
                         : from.isTemporal() ? "take a number from it, as with YEAR or UNIX_TIMESTAMP"
                                             : "use FROM_UNIXTIME, or PARSE_DATE on its text";
    throw TypeError(fmt::format("cannot convert {} to {}; {}", shortName(from), shortName(to), remedy), operand);
}

}  // namespace

bool canBeUnconvertible(const Type& from, const Type& to) {
    if (from.kind == to.kind) return false;
    if (from.kind == Kind::String) return to.isNumeric() || to.isTemporal();
    return from.kind == Kind::Raw || (from.kind == Kind::Json && to.kind != Kind::String);
}

ExprPtr convert(ExprPtr value, const Type& to, ExprPtr fallback, Span span) {
    if (span.end == 0) span = value->span;
    requireConvertible(value->type, to, value->span);
    if (fallback) fallback = convert(std::move(fallback), to);
    value = withoutDetours(std::move(value), to);
    const Type& from = value->type;
    if (from.required() == to.required()) return value;

    const auto* known = std::get_if<Literal>(&value->node);
    if (from.kind == Kind::Null || (known != nullptr && known->value.isNull())) {
        return makeNode(Literal(), to.orNull(), {}, span);
    }
    if (known != nullptr) {
        if (auto same = exactly(known->value, to)) return makeNode(Literal{std::move(*same)}, to.required(), {}, span);
    }

    if (!fallback) fallback = literal(nullptr, to);
    const bool json_null = from.kind == Kind::Json;
    const bool nullable = from.nullable || json_null || (fallback->type.nullable && canBeUnconvertible(from, to));
    return makeNode(Convert(), to.orNull(nullable), {std::move(value), std::move(fallback)}, span);
}

ExprPtr lossOf(ExprPtr value, const Type& to) {
    if (fitsIn(value->type, to)) return literal(0);
    return makeNode(LossOf{to}, Type::integer(3, true), {std::move(value)});
}

}  // namespace remold::formula
