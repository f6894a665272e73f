#pragma once

#include <concepts>
#include <string>
#include <string_view>

#include <fmt/format.h>

#include <remold/migrate/report.hpp>
#include <remold/query/query.hpp>
#include <remold/schema/schema.hpp>

// Lets fmt print Remold's types as their text() does, with the width and alignment of a string.
namespace remold::sql {

/// Internal.
template <class T>
concept Printable = std::same_as<T, Value> || std::same_as<T, Decimal> || std::same_as<T, Date> ||
    std::same_as<T, Datetime> || std::same_as<T, Json> || std::same_as<T, Row> || std::same_as<T, Formula> ||
    std::same_as<T, Schema> || std::same_as<T, Report>;

}  // namespace remold::sql

// A partial specialisation, so that a program's own for one of the types takes precedence.
template <remold::sql::Printable T>
struct fmt::formatter<T> : fmt::formatter<std::string_view> {
    // At -O3, GCC 12 sees an overflow in fmt 9's parser that is not there. The pragma reaches only what is inlined
    // here.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wstringop-overflow"
    [[gnu::flatten]] constexpr auto parse(auto& context) {
        const auto begin = context.begin();
        const auto end = fmt::formatter<std::string_view>::parse(context);
        // A precision would cut the number's text. A point at the very start can be the fill.
        for (auto at = begin; std::same_as<T, remold::Decimal> && at != end; ++at) {
            if (*at == '.' && at[1] != '<' && at[1] != '>' && at[1] != '^')
                throw fmt::format_error("a Decimal takes no precision; print its rounded(scale)");
        }
        return end;
    }
#pragma GCC diagnostic pop
#endif

    auto format(const T& item, auto& context) const {
        if constexpr (requires { item.text(); }) {
            return fmt::formatter<std::string_view>::format(item.text(), context);
        } else {
            return fmt::formatter<std::string_view>::format(item.text, context);
        }
    }
};
