#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "query/src/sql/convert.hpp"

namespace remold::sql {

/// One conversion in pieces, from which both its value and its kind of loss are put together, so the two cannot
/// disagree. An empty condition is never met, except that an empty `convertible` always is.
struct Recipe {
    /// Where `condition` holds, the operand is the same as `equivalent`, which is cheaper to convert.
    struct Shortcut {
        std::string condition;
        Term equivalent;
    };

    std::vector<Shortcut> shortcuts;
    std::string lossless;     ///< A quick test that the usual value passes, and no value that is lost.
    std::string present;      ///< That the operand is a value. Empty for IS NOT NULL.
    std::string convertible;  ///< Not true for NULL. The pieces below are only evaluated where it holds.
    std::string value;
    std::string clamped;
    std::string rounded;
    std::string truncated;
};

// Each takes an operand whose type isConvertible to `to`, and is neither Null nor Json.
Recipe toNumber(const Term& operand, const formula::Type& to, const Dialect& dialect);
Recipe toBool(const Term& operand);
Recipe toMoment(const Term& operand, const formula::Type& to);
Recipe toText(const Term& operand, const formula::Type& to, const Dialect& dialect);

/// A scalar's text, with no limit on its length.
std::string textSql(const Term& operand, const Dialect& dialect);
std::string momentTextSql(const std::string& moment, const formula::Type& type);

/// The type's name in a CAST.
std::string castName(const formula::Type& type);

/// ASCII white space, for a pattern: \s and \d would also match other scripts.
inline constexpr std::string_view blank = R"([\x09-\x0D ])";

/// Whether the whole text matches, minding case.
std::string matchesSql(const std::string& text, std::string_view pattern);
/// The text without what the pattern matches. Unlike extracting, deleting is spelled alike on both servers.
std::string withoutSql(const std::string& text, std::string_view pattern);

}  // namespace remold::sql
