#pragma once

#include <optional>
#include <string_view>

#include <remold/formula/value.hpp>

namespace remold::formula {

/// Reads text by the rule for string -> datetime: a Date if it has no time, else a Datetime in UTC.
std::optional<Value> readMoment(std::string_view text);

}  // namespace remold::formula
