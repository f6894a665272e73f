#include "migrate/src/run/setback.hpp"

#include <algorithm>
#include <array>

#include <fmt/format.h>

#include "query/src/client/error_codes.hpp"

namespace remold::migration {
namespace {

/// Error codes for a value that a column or check rejects, and for a table definition that the server rejects.
constexpr std::array refused_values = {1048U, 1264U, 1265U, 1292U, 1300U, 1366U, 1406U, 1690U, 1977U,
                                       3140U, 3141U, 3157U, 3643U, 3819U, 4025U, 4037U, 4038U, 4040U};
constexpr std::array refused_definitions = {1005U, 1054U, 1059U, 1064U, 1067U, 1071U, 1075U, 1089U, 1101U,
                                            1118U, 1139U, 1273U, 1436U, 1553U, 1674U, 1785U, 1822U, 1826U,
                                            1846U, 1901U, 3102U, 3548U, 3750U, 3770U, 3780U, 3812U, 3813U,
                                            3814U, 3815U, 3818U, 3820U, 3822U, 3823U, 3959U, 6125U};

}  // namespace

std::optional<Setback> judge(const Report& report) {
    if (report.violations.empty() && report.losses.empty()) return std::nullopt;
    return RulesBroken{};
}

bool isAboutRows(const ServerError& error) {
    return error.code() == sql::error_code::duplicate_key || std::ranges::count(refused_values, error.code()) > 0;
}

bool isAboutDefinition(const ServerError& error) {
    return std::ranges::count(refused_definitions, error.code()) > 0;
}

GiveUp refusedStep(const std::string& heading, const ServerError& error) {
    return {fmt::format("the server refuses the step '{}': {}\nNothing was changed.", heading, error.what()),
            error.code()};
}

Violation serversViolation(const std::string& table, const ServerError& error) {
    return {.table = table,
            .rule = "server",
            .rows = 1,
            .detail = fmt::format("what the server allows: {}", error.what()),
            .advice = "correct that row and any like it, or convert them with @convert(...)"};
}

}  // namespace remold::migration
