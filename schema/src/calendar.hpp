#pragma once

#include <optional>
#include <string_view>

#include <remold/formula/value.hpp>

namespace remold::schema {

/// Whether it is a real day of the years 1 to 9999, and a real time of that day.
bool exists(const Datetime& moment);

/// Reads a year-first date, and maybe a time and a zone, by the rules that convert a string to a datetime.
std::optional<Datetime> readMoment(std::string_view text);

}  // namespace remold::schema
