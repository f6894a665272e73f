#pragma once

#include <exception>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <remold/formula/value.hpp>

// JSON is put together as text, so that no number passes through a double on its way out.
namespace remold::formula {

/// Decimals and dates become strings, and a Json is embedded. The result is one line, and safe on a terminal.
std::string toJson(const Value& value);

/// The members' values are JSON already.
std::string jsonObject(const std::vector<std::pair<std::string_view, std::string>>& members);

/// The items are JSON already. Each stands on a line of its own if `indent` is given.
std::string jsonArray(const std::vector<std::string>& items, std::string_view indent = "");

/// An array of what `write` makes of each item.
template <class Item, class Write>
std::string jsonArrayOf(const std::vector<Item>& items, Write write, std::string_view indent = "") {
    std::vector<std::string> texts;
    texts.reserve(items.size());
    for (const auto& item : items) texts.push_back(write(item));
    return jsonArray(texts, indent);
}

/// {"error": "..."}, with "line" and "column" for a fault in a text.
std::string jsonError(const std::exception& error);

}  // namespace remold::formula
