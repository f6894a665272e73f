#pragma once

#include "migrate/src/steps/plan.hpp"

namespace remold::migration {

/// The report with advice on each loss, and with the formulas that its losses call for.
Report explained(const Plan& plan, Report report, const Request& request);

/// Adds the report of one version to that of the versions before it.
void append(Report& report, Report more, const std::string& version);

/// The warnings alone, for after a run whose changes were shown before it.
std::string lossesText(const Report& report);

/// Why a run is refused, in one line.
std::string refusalText(const Report& report);

/// "1,204,331 rows", "1 row"
std::string counted(std::uint64_t count, std::string_view noun);

/// "id 17", "(playlist 1, track 3)"
std::string keyText(const std::vector<std::pair<std::string, Value>>& key);
/// As a formula would spell it, cut short, and safe to print.
std::string valueText(const Value& value);

}  // namespace remold::migration
