#pragma once

#include <cstdlib>
#include <string>

namespace remold::testing {

/// The number in an environment variable, if that is set and not empty.
inline unsigned numberIn(const char* variable, unsigned otherwise) {
    const char* given = std::getenv(variable);
    return given != nullptr && *given != '\0' ? static_cast<unsigned>(std::stoul(given)) : otherwise;
}

}  // namespace remold::testing
