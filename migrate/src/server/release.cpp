#include "migrate/src/server/release.hpp"

namespace remold::migration {

std::string thisRelease() {
    return REMOLD_VERSION;
}

}  // namespace remold::migration
