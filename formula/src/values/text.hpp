#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace remold::formula {

struct Character {
    char32_t code = 0;
    std::size_t size = 0;  ///< 0 where the bytes are not UTF-8.
};

/// `text` must not be empty.
Character firstCharacter(std::string_view text);
bool isSurrogate(char32_t code);
void appendUtf8(std::string& text, char32_t code);

bool isUtf8(std::string_view text);
std::size_t countCharacters(std::string_view text);

/// For ASCII letters only, as keywords and function names need.
bool equalsIgnoringCase(std::string_view a, std::string_view b);
std::string lowercase(std::string_view text);
std::string uppercase(std::string_view text);

/// Safe on a terminal: control characters, line breaks too, and bytes that are not UTF-8 become escapes.
std::string printable(std::string_view text);

/// Users' text inside a message: in single quotes, printable, and cut after `limit` characters.
std::string excerpt(std::string_view text, std::size_t limit = 64);

/// The candidate that `name` is most likely a misspelling of, if any is near enough.
std::optional<std::string> nearest(std::string_view name, std::span<const std::string> candidates);

/// "; did you mean 'x'?", or nothing.
std::string suggestion(std::string_view name, std::span<const std::string> candidates);

}  // namespace remold::formula
