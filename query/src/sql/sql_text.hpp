#pragma once

#include <string>
#include <string_view>
#include <vector>

// Reading SQL, as far as it takes to tell its quotes and comments from the rest.
namespace remold::sql {

/// Takes a quoted text or name, a comment, a word, a number or else one character off `rest`, which is not empty.
std::string_view takeToken(std::string_view& rest);

/// The text before, between and after its `?`s.
std::vector<std::string_view> betweenPlaceholders(std::string_view sql);

/// With `?` in the place of each text and number.
std::string withoutValues(std::string_view sql);

}  // namespace remold::sql
