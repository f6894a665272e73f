#include "formula/src/values/json_text.hpp"

#include <algorithm>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "formula/src/values/overloaded.hpp"
#include "formula/src/values/text.hpp"

namespace remold::formula {
namespace {

/// JSON allows line breaks between tokens, and some control characters inside strings.
std::string withoutControls(std::string json) {
    if (std::ranges::all_of(json, [](char c) { return c >= ' ' && c <= '~'; })) return json;
    std::string result;
    for (const char c : json) {
        if (c == '\x7F') {
            result += "\\u007F";
        } else {
            result += c == '\n' || c == '\r' || c == '\t' ? ' ' : c;
        }
    }
    // What is left are the controls beyond ASCII, whose escapes are JSON's own.
    return printable(result);
}

std::string jsonString(std::string_view text) {
    return withoutControls(nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));
}

}  // namespace

std::string toJson(const Value& value) {
    return std::visit(
        Overloaded{
            [](std::monostate) { return std::string("null"); },
            [](const std::string& text) { return jsonString(text); },
            [](const Json& json) {
                // MariaDB lets some text pass for JSON that is not.
                return nlohmann::json::accept(json.text) ? withoutControls(json.text) : jsonString(json.text);
            },
            [&]<class T>(const T&) { return std::is_arithmetic_v<T> ? value.text() : jsonString(value.text()); },
        },
        value.data());
}

std::string jsonObject(const std::vector<std::pair<std::string_view, std::string>>& members) {
    std::string text = "{";
    for (const auto& [key, value] : members) {
        if (text.size() > 1) text += ", ";
        text.append(jsonString(key)).append(": ").append(value);
    }
    return text += '}';
}

std::string jsonArray(const std::vector<std::string>& items, std::string_view indent) {
    if (indent.empty() || items.empty()) return fmt::format("[{}]", fmt::join(items, ", "));
    return fmt::format("[\n{}{}\n]", indent, fmt::join(items, fmt::format(",\n{}", indent)));
}

std::string jsonError(const std::exception& error) {
    const auto* located = dynamic_cast<const SourceError*>(&error);
    if (located == nullptr) return jsonObject({{"error", toJson(error.what())}});
    return jsonObject(
        {{"error", toJson(error.what())}, {"line", toJson(located->line())}, {"column", toJson(located->column())}});
}

}  // namespace remold::formula
