#pragma once

#include <string>

namespace remold::migration {

/// Remold's version, such as "0.2.0".
std::string thisRelease();

}  // namespace remold::migration
