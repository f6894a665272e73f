// What each kind of declared argument admits.

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/binding/function_rules.hpp"
#include "formula/src/values/text.hpp"

namespace remold::formula {
namespace {

constexpr std::string_view numerals = "0123456789";

/// The length of the step that `rest` starts with, or 0: .key, ."any key" or [0].
std::size_t stepLength(std::string_view rest) {
    if (rest.starts_with('[')) {
        constexpr std::size_t longest_index = 9;
        const std::size_t end = rest.find_first_not_of(numerals, 1);
        return end > 1 && end <= longest_index + 1 && rest[end] == ']' ? end + 1 : 0;
    }
    if (rest.starts_with(".\"")) {
        for (std::size_t i = 2; i < rest.size() && static_cast<unsigned char>(rest[i]) >= ' '; ++i) {
            if (rest[i] == '"') return i > 2 ? i + 1 : 0;
            if (rest[i] != '\\') continue;
            ++i;
            if (i == rest.size() || (rest[i] != '"' && rest[i] != '\\')) return 0;
        }
        return 0;
    }
    const auto key = rest.substr(1, rest.find_first_of(".[*", 1) - 1);
    const auto fits = [](char c) {
        return c == '_' || (c & 0x80) != 0 || std::isalnum(static_cast<unsigned char>(c)) != 0;
    };
    const bool valid =
        rest.starts_with('.') && !key.empty() && key.find_first_of(numerals) != 0 && std::ranges::all_of(key, fits);
    return valid ? key.size() + 1 : 0;
}

std::size_t wildcardLength(std::string_view rest) {
    if (rest.starts_with("[*]")) return 3;
    return rest.starts_with(".*") || (rest.starts_with("**.") && !rest.starts_with("**.*")) ? 2 : 0;
}

/// Only what both servers read alike, and neither refuses. MariaDB follows a path 31 steps at most.
bool isJsonPath(std::string_view path, bool with_wildcards) {
    constexpr int most_steps = 30;
    if (!path.starts_with('$')) return false;
    path.remove_prefix(1);
    for (int steps = 0; !path.empty(); ++steps) {
        const std::size_t length = std::max(stepLength(path), with_wildcards ? wildcardLength(path) : 0);
        if (length == 0 || steps == most_steps) return false;
        path.remove_prefix(length);
    }
    return true;
}

void requirePath(const Expr& argument, bool with_wildcards) {
    const auto& path = *constant<std::string>(argument);
    if (isJsonPath(path, with_wildcards)) return;
    throw TypeError(fmt::format(R"({} is not a JSON path{}; write one like '$.size', '$.tags[0]' or '$."any key"')",
                                excerpt(path), isJsonPath(path, true) ? " to one value" : ""),
                    argument.span);
}

ExprPtr asUnit(const Expr& argument) {
    static const std::vector<std::string> units = {"MICROSECOND", "SECOND", "MINUTE",  "HOUR", "DAY",
                                                   "WEEK",        "MONTH",  "QUARTER", "YEAR"};
    const auto* text = constant<std::string>(argument);
    const auto unit = text != nullptr ? uppercase(*text) : "";
    if (std::ranges::find(units, unit) != units.end()) return literal(unit);
    const auto hint = suggestion(unit, units);
    throw TypeError(hint.empty() ? fmt::format("expected a unit: {}", fmt::join(units, ", "))
                                 : fmt::format("unknown unit {}{}", excerpt(unit), hint),
                    argument.span);
}

}  // namespace

ExprPtr admit(const Function& function, const Argument& declared, ExprPtr argument) {
    const Type type = argument->type;
    const auto require = [&](bool fits, std::string_view wanted, std::string_view target) {
        if (fits || type.kind == Kind::Null) return;
        const bool convertible = !type.isTemporal() ? target != "date" || !type.isNumeric() : target == "string";
        throw TypeError(
            fmt::format("{} expects {} here, not {}{}", function.name, wanted,
                        type.isNumber() ? (type.kind == Kind::Int ? "an " : "a ") + shortName(type) : describe(type),
                        convertible ? fmt::format("; use CONVERT(value, '{}')", target) : ""),
            argument->span);
    };
    const auto as = [&](bool as_it_is, const Type& to) { return as_it_is ? argument : convert(argument, to); };
    const Type text = Type::of(Kind::String);
    const Type bit = Type::integer(1, true);

    switch (declared.accepts) {
        case Accepts::Any:
            break;
        case Accepts::Text:
            require(type.kind == Kind::String, "text", "string");
            return as(type.kind == Kind::String, text);
        case Accepts::TextOrBytes:
            return as(type.kind == Kind::String || type.kind == Kind::Raw, text);
        case Accepts::AnyAsText:
            return as(type.kind == Kind::String, text);
        case Accepts::Number:
            require(type.isNumeric(), "a number", "float");
            return as(type.isNumber(), bit);
        case Accepts::Integer:
            require(type.kind == Kind::Int || type.kind == Kind::Bool, "an int", "int");
            return as(type.kind == Kind::Int, bit);
        case Accepts::Moment:
            argument = asMoment(std::move(argument));
            require(argument->type.isTemporal(), "a date", "date");
            return as(argument->type.isTemporal(), Type::of(Kind::Date));
        case Accepts::Document:
            require(type.kind == Kind::Json || type.kind == Kind::String, "JSON", "json");
            if (type.kind != Kind::String) return convert(argument, Type::of(Kind::Json));
            return makeNode(Call{findFunction("PARSE_JSON")}, Type::of(Kind::Json).orNull(), {argument},
                            argument->span);
        case Accepts::AnyAsJson:
            return convert(argument, Type::of(Kind::Json));
        case Accepts::Unit:
            return asUnit(*argument);
        case Accepts::Constant:
        case Accepts::Path:
        case Accepts::Paths:
            if (type.kind != Kind::String || constant<std::string>(*argument) == nullptr) {
                throw TypeError(
                    fmt::format("the {} of {} must be written out, as text in quotes", declared.name, function.name),
                    argument->span);
            }
            if (declared.accepts != Accepts::Constant) requirePath(*argument, declared.accepts == Accepts::Paths);
            break;
    }
    return argument;
}

}  // namespace remold::formula
