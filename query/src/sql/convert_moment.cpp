#include <fmt/format.h>

#include "query/src/sql/recipe.hpp"

namespace remold::sql {
namespace {

using formula::Kind;
using formula::Type;

/// TO_SECONDS of 0001-01-01 00:00:00 and of 9999-12-31 23:59:59.
constexpr std::int64_t first_second = 31'622'400;
constexpr std::int64_t last_second = 315'569'519'999;

/// Matches only dates that exist, leap days included, so that the CAST it guards cannot fail.
std::string dayPattern() {
    constexpr std::string_view fourth = "(?:0[48]|[2468][048]|[13579][26])";
    return fmt::format(
        "(?:(?!0000)[0-9]{{4}}[-/](?:(?:0?[1-9]|1[0-2])[-/](?:0?[1-9]|1[0-9]|2[0-8])"
        "|(?:0?[13-9]|1[0-2])[-/](?:29|30)|(?:0?[13578]|1[02])[-/]31)|(?:[0-9]{{2}}{0}|{0}00)[-/]0?2[-/]29)",
        fourth);
}

Recipe momentToMoment(const Term& operand, const Type& to) {
    if (fitsIn(operand.type, to)) return {.value = fmt::format("CAST({} AS {})", operand.sql, castName(to))};
    // Through text, because MySQL's CAST rounds fractional seconds while MariaDB's truncates them.
    const auto cut = fmt::format("CAST({} AS {})", momentTextSql(operand.sql, to), castName(to));
    return {.value = cut, .truncated = fmt::format("{} <> {}", cut, operand.sql)};
}

Recipe textToMoment(const std::string& text, const Type& to) {
    constexpr std::string_view hour = "(?:[01]?[0-9]|2[0-3])";
    const auto day = dayPattern();
    const auto shape = fmt::format(
        R"({0}{1}(?:[T ]{2}:[0-5][0-9](?::[0-5][0-9](?:\.(?>[0-9]+))?)?(?:Z|[+-](?:[01][0-9]|2[0-3]):[0-5][0-9])?)?{0})",
        runOf(blank), day, hour);

    // What is left without the padding, the zone and the digits past a microsecond is a literal for both servers.
    const auto bare = withoutSql(
        text, fmt::format(R"(\A{0}+|(?<=\.[0-9]{{6}})[0-9]+|(?:Z|[+-][0-9]{{2}}:[0-9]{{2}})?{0}*\z)", blank));
    const auto local = fmt::format("CAST(REPLACE(REPLACE({}, '/', '-'), 'T', ' ') AS DATETIME(6))", bare);
    const auto zone = withoutSql(text, fmt::format(R"(\A[^:]+[^+-]*|{}+\z)", blank));
    const auto offset =
        fmt::format("TIME_TO_SEC(COALESCE(CONCAT(NULLIF(REPLACE({}, '+', ''), ''), ':00'), '0:00:00'))", zone);
    const auto utc = fmt::format("({} - INTERVAL CAST({} AS SIGNED) SECOND)", local, offset);

    Recipe recipe = momentToMoment({utc, Type::datetime(6)}, to);
    // Without the CONCAT, MySQL takes a NULLIF's text for a number on its way to a date.
    recipe.shortcuts = {{matchesSql(text, fmt::format("(?![-0-9]{{0,7}}/){}(?: {}:[0-5][0-9]:[0-5][0-9])?", day, hour)),
                         {fmt::format("CAST(CONCAT({}) AS DATETIME)", text), Type::datetime()}}};
    recipe.convertible = fmt::format("IF({}, TO_SECONDS({}) - {} BETWEEN {} AND {}, FALSE)", matchesSql(text, shape),
                                     local, offset, first_second, last_second);
    const auto past_microseconds = matchesSql(text, R"((?>[^.]*)\.[0-9]{6}(?>[0\x00]*)[1-9](?s).*)");
    recipe.truncated = recipe.truncated.empty() ? past_microseconds : recipe.truncated + " OR " + past_microseconds;
    return recipe;
}

}  // namespace

Recipe toMoment(const Term& operand, const Type& to) {
    return operand.type.kind == Kind::String ? textToMoment(operand.sql, to) : momentToMoment(operand, to);
}

}  // namespace remold::sql
