#pragma once

#include "migrate/src/steps.hpp"
#include "migrate/src/workshop.hpp"

namespace remold::migration {

/// Runs a pass over the rows that the table has when it first starts; triggers see to the later ones.
/// Each chunk commits together with its checkpoint, so a second call goes on where the first ended.
/// Returns the number of rows. The calling thread runs `meanwhile`, if given, before it takes chunks too.
std::uint64_t runPass(Workshop& shop, const Run& run, const std::string& step, const Pass& pass,
                      const std::function<void()>& meanwhile = {});

}  // namespace remold::migration
