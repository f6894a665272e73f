#pragma once

#include "migrate/src/plan.hpp"
#include "migrate/src/workshop.hpp"

namespace remold::migration {

/// Plans a request against the live tables, and fills in its facts. It only reads.
/// Throws Error where a table that has to change has drifted, or where the change would harm a table of others.
Plan surveyAndPlan(Workshop& shop, Request& request);

/// The rows of a table that the server can rebuild in a moment; nothing for a larger one.
std::optional<std::uint64_t> fewRows(Workshop& shop, const std::string& table);

/// Tries the plan's DDL, and a trigger, on empty copies, so that what the server refuses is found before any change.
void rehearse(Workshop& shop, const Plan& plan);

/// Says in the report if the binary log keeps this account from creating triggers. It changes nothing.
void noteRefusedTriggers(Workshop& shop, Report& report);

/// Drops what a rehearsal that was cut off has left.
void clearRehearsal(Workshop& shop);

}  // namespace remold::migration
