#pragma once

#include <string>
#include <string_view>

#include "formula/src/syntax/syntax.hpp"

// What tokens mean, once the grammar has found where they end.
namespace remold::formula {

/// Throws FormulaError for a number that the server cannot hold.
Value readNumber(const Source& source, Span token);

/// The negative of a number that is not negative; nothing for any other value.
std::optional<Value> negative(const Value& value);

/// A text literal without its quotes and escapes.
std::string readText(std::string_view token);

/// A name without its backticks, if it has them.
std::string readName(std::string_view token);

/// Throws the FormulaError for a text that stops making sense at `offset`. What stands there often tells the cause
/// (a typographic quote, another language's operator); otherwise the reason is `expectation`.
[[noreturn]] void failToParse(const Source& source, std::size_t offset, std::string_view expectation);

/// Whether a name needs no backticks, and whether a word is a keyword, which needs them to be a name.
bool isBareName(std::string_view name);
bool isReserved(std::string_view word);

}  // namespace remold::formula
