#include <remold/query/row.hpp>

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"

namespace remold {

std::size_t Row::position(std::string_view name) const {
    const auto found = std::ranges::find(names(), name);
    if (found != names().end()) return static_cast<std::size_t>(found - names().begin());
    throw Error(
        fmt::format("nothing was selected as {}{}", formula::excerpt(name), formula::suggestion(name, names())));
}

std::string Row::text() const {
    std::string text;
    for (std::size_t i = 0; i < values_.size(); ++i)
        text += fmt::format("{}{}: {}", i == 0 ? "" : ", ", names()[i], values_[i].text());
    return text;
}

void Row::refuse(std::string_view name, const ValueError& error) {
    throw ValueError(fmt::format("{}: {}", formula::excerpt(name), error.what()));
}

}  // namespace remold
