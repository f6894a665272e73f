#include "migrate/src/server/replication.hpp"

#include <fmt/format.h>

#include "formula/src/values/text.hpp"

namespace remold::migration {
namespace {

constexpr std::chrono::seconds replica_timeout{5};

bool isFilter(const std::string& name) {
    return name.starts_with("replicate_") && (name.ends_with("_db") || name.ends_with("_table"));
}

/// "replicate_do_table = shop.orders" and so on. Nothing if the account may not see them.
std::optional<std::set<std::string>> filtersOf(sql::Connection& replica) {
    std::set<std::string> filters;
    const auto add = [&](const std::string& name, const std::string& value) {
        if (isFilter(formula::lowercase(name)) && !value.empty())
            filters.insert(formula::lowercase(name) + " = " + formula::printable(value));
    };
    // MariaDB shows them to any account, as variables.
    const auto variables = replica.rows("SHOW GLOBAL VARIABLES LIKE 'replicate%'");
    for (const auto& row : variables) add(*row[0], row[1].value_or(""));
    if (!variables.empty()) return filters;
    try {
        replica.eachUntypedRow("SHOW REPLICA STATUS", {}, [&](const auto& names, const std::vector<Value>& values) {
            for (std::size_t i = 0; i < values.size(); ++i)
                add(names->at(i), values[i].isNull() ? "" : values[i].text());
        });
    } catch (const ConnectionLost&) {
        throw;
    } catch (const ServerError&) {
        return std::nullopt;
    }
    return filters;
}

}  // namespace

sql::Address replicaAddress(const std::string& url) {
    auto address = sql::Address::parse(url);
    address.connect_timeout = address.read_timeout = replica_timeout;
    return address;
}

std::vector<std::string> checkReplicas(const MigrateOptions& options) {
    std::vector<std::string> warnings;
    for (const auto& url : options.replicas) {
        const auto address = replicaAddress(url);
        std::optional<sql::Connection> replica;
        try {
            replica.emplace(address);
        } catch (const ServerError& error) {
            throw ServerError(fmt::format("cannot reach a replica, so nothing was changed: {}", error.what()),
                              error.code());
        }
        const auto filters = filtersOf(*replica);
        if (!filters) {
            warnings.push_back(fmt::format(
                "whether replica {} has replication filters is not known; seeing them takes REPLICATION CLIENT",
                address.describe()));
        } else if (!filters->empty()) {
            warnings.push_back(
                fmt::format("replica {} has replication filters ({}). Unless they let the tables _remold_* and "
                            "zz_remold_* through, "
                            "and every table that is changed, it will stop or lose rows",
                            address.describe(), fmt::join(*filters, "; ")));
        }
    }
    return warnings;
}

}  // namespace remold::migration
