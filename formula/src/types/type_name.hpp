#pragma once

#include <string_view>

#include "formula/src/types/type.hpp"

namespace remold::formula {

/// Reads what fullName prints, in any case. The type is not nullable. Throws TypeError.
Type readTypeName(std::string_view name);

/// Whether the text starts with a type's name, or with a likely misspelling of one.
bool looksLikeTypeName(std::string_view text);

}  // namespace remold::formula
