#include "migrate/src/steps/validation.hpp"

#include <array>
#include <nlohmann/json.hpp>

namespace remold::migration {
namespace {

using formula::Kind;
using formula::LossKind;

constexpr std::uint32_t max_sample_characters = 1000;

}  // namespace

std::string lossName(LossKind kind) {
    static constexpr std::array names = {"respelled", "unconvertible", "filled",  "clamped",
                                         "rounded",   "truncated",     "dropped", "merged"};
    return names.at(static_cast<std::size_t>(kind));
}

ExprPtr abridged(const ExprPtr& value) {
    auto limit = textType();
    limit.max_chars = max_sample_characters;
    if (value->type.kind == Kind::String) return formula::convert(value, limit);
    if (value->type.kind != Kind::Json) return value;
    return ifElse(isZero(formula::lossOf(value, limit)), value,
                  formula::convert(formula::convert(value, limit), jsonType()));
}

Value unwrapped(Value value) {
    const auto* json = std::get_if<Json>(&value.data());
    if (json == nullptr) return value;
    const auto parsed = nlohmann::json::parse(json->text, nullptr, false);
    if (parsed.is_string()) return parsed.get<std::string>();
    if (parsed.is_boolean()) return parsed.get<bool>();
    if (parsed.is_number_unsigned()) return parsed.get<std::uint64_t>();
    if (parsed.is_number_integer()) return parsed.get<std::int64_t>();
    return parsed.is_null() ? Value() : value;
}

}  // namespace remold::migration
