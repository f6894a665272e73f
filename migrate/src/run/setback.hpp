#pragma once

#include <optional>
#include <string>
#include <variant>

#include <remold/migrate/report.hpp>

#include "migrate/src/control/connection.hpp"

// Why a run does not get past its cut-over. Each of these comes while it can still be undone.
namespace remold::migration {

/// The report has violations, or losses in a strict run.
struct RulesBroken {};

/// A copy has fallen out of step since it was compared, and has to be compared again.
struct OutOfStep {
    std::string table;
};

/// The run cannot go on as planned. It is to be undone and planned anew.
struct StartOver {
    std::string reason;
    std::string fallback_table;  ///< A table for Facts::fallback_tables, if any.
};

/// No plan would do better, as when the server will never accept one of the statements.
struct GiveUp {
    std::string message;
    unsigned code = 0;  ///< The server's.
};

using Setback = std::variant<RulesBroken, OutOfStep, StartOver, GiveUp>;

/// RulesBroken if the report says so.
std::optional<Setback> judge(const Report& report);

/// Whether the error comes from a value in the rows, and so would come again.
bool isAboutRows(const ServerError& error);
/// Whether the server rejects a table's definition.
bool isAboutDefinition(const ServerError& error);

GiveUp refusedStep(const std::string& heading, const ServerError& error);
/// For a row that the server has refused, although it breaks no rule of the schema.
Violation serversViolation(const std::string& table, const ServerError& error);

}  // namespace remold::migration
