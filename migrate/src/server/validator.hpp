#pragma once

#include <functional>
#include <optional>

#include "migrate/src/control/connection.hpp"
#include "migrate/src/steps/validation.hpp"

namespace remold::migration {

/// Scans the table, and adds the losses and violations that it finds to the report, with samples.
/// Returns the number of rows if it counted them.
std::optional<std::uint64_t> runValidation(Connection& connection, const Validation& validation, Report& report);

/// Streams every row that has a loss or breaks a rule, with its values in full.
void eachAffected(Connection& connection, const Validation& validation,
                  const std::function<void(const AffectedValue&)>& visit);

}  // namespace remold::migration
