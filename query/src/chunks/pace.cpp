#include "query/src/chunks/pace.hpp"

#include <fmt/format.h>

namespace remold::sql {

std::string overload(const std::vector<TextRow>& load, unsigned limit) {
    const auto running = std::stoull(*load.at(0)[1]) - 1;
    return running <= limit ? "" : fmt::format("the server has {} running threads, more than {}", running, limit);
}

}  // namespace remold::sql
