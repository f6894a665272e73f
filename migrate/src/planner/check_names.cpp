#include "migrate/src/planner/check_names.hpp"

#include <fmt/format.h>

#include "formula/src/values/text.hpp"

namespace remold::migration {

CheckNames::CheckNames(const SchemaDiff& diff, const TablePlans& tables, const Request& request) : request_(request) {
    for (std::size_t i = 0; i < diff.tables.size(); ++i) {
        const auto checks =
            tables.contains(i) ? tableChecks(tables.at(i).from, request.dialect) : liveChecks(diff.tables[i]);
        for (const auto& check : checks) taken_.insert(formula::lowercase(check.name));
    }
}

std::vector<schema::SqlCheck> CheckNames::liveChecks(const TablePair& pair) const {
    if (pair.from == nullptr || pair.isAdopted() || request_.dialect.checksBelongToColumns()) return {};
    const auto& facts = request_.facts;
    auto layout = layoutOf(*pair.from_model, *pair.from, request_.dialect);
    if (facts.tables.contains(pair.physical)) layout.alternate_checks = facts.tables.at(pair.physical).alternate_checks;
    auto checks = tableChecks(layout, request_.dialect);
    const auto names = facts.names.find(pair.physical);
    for (auto& check : checks) {
        if (names != facts.names.end() && names->second.contains(check.name)) check.name = names->second.at(check.name);
    }
    return checks;
}

Clauses CheckNames::release(const TablePair& dropped) const {
    Clauses clauses;
    for (const auto& check : liveChecks(dropped)) clauses.emplace_back(clause::DropCheck{check.name});
    return clauses;
}

RenamedChecks CheckNames::name(Layout& layout, const TablePair& pair, const std::string& physical) const {
    if (request_.dialect.checksBelongToColumns()) return {};
    const auto is_taken = [&](const std::string& name) { return taken_.contains(formula::lowercase(name)); };
    layout.alternate_checks.clear();
    for (const auto& column : layout.columns) {
        if (!column.check.empty() && is_taken(checkName(layout, column))) layout.alternate_checks.insert(column.name);
    }

    RenamedChecks renamed;
    for (std::size_t i = 0; i < layout.checks.size(); ++i) {
        const auto& declared = pair.to->sql.checks[i].name;
        const auto live = std::exchange(layout.checks[i].name, declared);
        // A name that the server has made up starts with the table's, and is renamed with the table.
        const auto suffix = live.rfind("_chk_");
        if (suffix != std::string::npos &&
            (live.substr(0, suffix) == pair.physical || live.substr(0, suffix) == layout.name)) {
            layout.checks[i].name = physical + live.substr(suffix);
        } else if (is_taken(declared)) {
            auto own = std::exchange(layout.checks[i],
                                     {alternateName(declared), layout.checks[i].condition, layout.checks[i].enforced});
            if (!own.enforced) {
                renamed.part.steps.push_back({fmt::format("{}.check-{}", physical, i), Stage::Repair,
                                              "naming a check of " + formula::excerpt(layout.name),
                                              Ddl::alter(layout.name, {clause::DropCheck{alternateName(declared)},
                                                                       clause::AddCheck{std::move(own)}})});
                continue;
            }
            renamed.notes.push_back(
                fmt::format("its check {} is then called {}, since two tables cannot share the name; that is no drift",
                            formula::excerpt(declared), formula::excerpt(layout.checks[i].name)));
        }
    }
    return renamed;
}

}  // namespace remold::migration
