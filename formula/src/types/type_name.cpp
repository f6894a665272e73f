#include "formula/src/types/type_name.hpp"

#include <algorithm>
#include <array>
#include <charconv>

#include <fmt/format.h>

#include "formula/src/types/typing.hpp"
#include "formula/src/values/text.hpp"

namespace remold::formula {
namespace {

constexpr int longest_varchar = 16383;

struct Size {
    std::string_view name;
    int bits;
    std::uint32_t bytes;
};

constexpr std::array<Size, 4> sizes = {
    {{"tiny", 8, tiny_text}, {"small", 16, small_text}, {"medium", 32, medium_text}, {"long", 64, long_text}}};

/// In the order of Kind, after Null.
const std::vector<std::string>& kindNames() {
    static const std::vector<std::string> names = {"bool", "int",      "decimal", "float", "string",
                                                   "date", "datetime", "json",    "bytes"};
    return names;
}

/// A word and the numbers in parentheses after it: "decimal(10,2)", "length(3)", "tiny".
struct TypeWord {
    std::string word;
    std::vector<int> numbers;
};

std::string_view trimmed(std::string_view text) {
    text = text.substr(0, text.find_last_not_of(' ') + 1);
    return text.substr(std::min(text.find_first_not_of(' '), text.size()));
}

std::string firstWord(std::string_view text) {
    return lowercase(trimmed(text.substr(0, text.find_first_of("(@"))));
}

std::optional<TypeWord> readPart(std::string_view text) {
    TypeWord part{firstWord(text)};
    text = trimmed(text.substr(std::min(text.find('('), text.size())));
    while (!text.empty() && text != ")") {
        const std::size_t end = text.find_first_of(",)", 1);
        if (end == std::string_view::npos || text.front() == ')') return std::nullopt;
        const auto digits = trimmed(text.substr(1, end - 1));
        const auto [last, error] =
            std::from_chars(digits.data(), digits.data() + digits.size(), part.numbers.emplace_back());
        if (error != std::errc() || last != digits.data() + digits.size() || part.numbers.back() < 0)
            return std::nullopt;
        text.remove_prefix(end);
    }
    return part;
}

std::optional<Type> baseType(Kind kind, const std::vector<int>& numbers) {
    if (numbers.empty()) {
        return kind == Kind::Int ? Type::integer() : kind == Kind::Decimal ? Type::decimal(18, 2) : Type::of(kind);
    }
    if (kind == Kind::Datetime && numbers.size() == 1 && numbers[0] <= 6) return Type::datetime(numbers[0]);
    if (kind != Kind::Decimal || numbers.size() > 2) return std::nullopt;
    const Type type = Type::decimal(numbers[0], numbers.size() == 2 ? numbers[1] : 0);
    const bool valid =
        type.precision >= std::max(type.scale, 1) && type.precision <= max_precision && type.scale <= max_scale;
    return valid ? std::optional(type) : std::nullopt;
}

bool applyAttribute(Type& type, const TypeWord& attribute) {
    const auto size = std::ranges::find(sizes, attribute.word, &Size::name);
    const bool sized = size != sizes.end() && attribute.numbers.empty();
    const bool open_text = type == Type::of(Kind::String);
    if (type.kind == Kind::Int && attribute.word == "unsigned" && attribute.numbers.empty()) {
        type.is_unsigned = true;
    } else if (type.kind == Kind::Int && sized) {
        type.bits = size->bits;
    } else if (open_text && sized) {
        type.max_bytes = size->bytes;
    } else if (open_text && attribute.word == "length" && attribute.numbers.size() == 1) {
        type.max_chars = static_cast<std::uint32_t>(attribute.numbers[0]);
        return type.max_chars >= 1 && type.max_chars <= longest_varchar;
    } else {
        return false;
    }
    return true;
}

std::string formsOf(Kind kind) {
    switch (kind) {
        case Kind::Int:
            return "'int', then at will @tiny, @small, @medium or @long, and @unsigned";
        case Kind::Decimal:
            return "'decimal(p,s)' with p from 1 to 65, and s at most p and 30";
        case Kind::String:
            return "'string', then at will @length(n) with n from 1 to 16383, or @tiny, @small, @medium or @long";
        case Kind::Datetime:
            return "'datetime', or 'datetime(n)' with n at most 6";
        default:
            return fmt::format("just '{}'", shortName(Type::of(kind)));
    }
}

}  // namespace

Type readTypeName(std::string_view name) {
    const auto& names = kindNames();
    const auto word = firstWord(name);
    const auto known = std::ranges::find(names, word);
    if (known == names.end()) {
        const auto hint = suggestion(word, names);
        throw TypeError(fmt::format("unknown type {}{}", excerpt(name),
                                    hint.empty() ? fmt::format("; the types are {}", fmt::join(names, ", ")) : hint));
    }
    const auto kind = static_cast<Kind>(known - names.begin() + 1);

    std::size_t end = name.find('@');
    const auto base = readPart(name.substr(0, end));
    auto type = base ? baseType(kind, base->numbers) : std::nullopt;
    while (type && end != std::string_view::npos) {
        const std::size_t begin = end + 1;
        end = name.find('@', begin);
        const auto attribute = readPart(name.substr(begin, end - begin));
        if (!attribute || !applyAttribute(*type, *attribute)) type.reset();
    }
    if (!type) throw TypeError(fmt::format("{} is not a type; write {}", excerpt(name), formsOf(kind)));
    return *type;
}

bool looksLikeTypeName(std::string_view text) {
    return nearest(firstWord(text), kindNames()).has_value();
}

}  // namespace remold::formula
