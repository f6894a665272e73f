#pragma once

#include <remold/migrate/control.hpp>

namespace remold::migration {

std::string runJson(const HistoryEntry& run);

}  // namespace remold::migration
