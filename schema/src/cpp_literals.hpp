#pragma once

#include <string>
#include <string_view>

#include <remold/formula/value.hpp>

namespace remold::schema {

/// One string literal, on one line, for any bytes. It is safe in a `//` comment too.
std::string cppQuoted(std::string_view text);

/// An expression that initialises a std::string or std::string_view. It is split into adjacent literals after each line
/// break and wherever a line gets long; each further literal starts a new line, with `indent`.
std::string cppText(std::string_view text, std::string_view indent);

/// An expression for a value that is not a list.
std::string cppLiteral(const Value& value, std::string_view indent);

}  // namespace remold::schema
