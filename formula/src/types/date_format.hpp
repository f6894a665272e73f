#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace remold::formula {

/// A format of PARSE_DATE, as a regular expression that MySQL's and MariaDB's engines read alike.
struct DateFormat {
    enum class Part : std::uint8_t { Year, Month, Day, Hour, Minute, Second, Fraction, HalfOfDay };

    std::string pattern;      ///< Matches the whole text, with one group a part.
    std::vector<Part> parts;  ///< In the order of their groups.
    bool short_year = false;
    bool month_name = false;  ///< The group holds its first three letters.

    /// The number of the part's group, or 0 if the format has no such part.
    int groupOf(Part part) const;
    bool has(Part part) const { return groupOf(part) != 0; }
};

/// Throws TypeError for an unknown or repeated specifier, and for a format that cannot give a date.
DateFormat readDateFormat(std::string_view format);

}  // namespace remold::formula
