#include "migrate/src/steps/in_place_steps.hpp"

#include "formula/src/values/overloaded.hpp"

namespace remold::migration {
namespace {

void followRename(Ddl& ddl, const std::string& from, const std::string& to, const sql::Dialect& dialect) {
    const bool is_renamed = ddl.database.empty() && ddl.table == from;
    const auto follow = [&](std::string& name) {
        if (is_renamed) name = nameAfterRename(name, from, to, dialect);
    };
    for (auto& each : ddl.clauses) {
        std::visit(Overloaded{[&](clause::AddForeignKey& add) {
                                  follow(add.key.name);
                                  if (add.key.target_database.empty() && add.key.target == from) add.key.target = to;
                              },
                              [&](clause::DropForeignKey& drop) { follow(drop.name); },
                              [&](clause::AddCheck& add) { follow(add.check.name); },
                              [&](clause::DropCheck& drop) { follow(drop.name); }, [](auto&) {}},
                   each);
    }
    if (is_renamed) ddl.table = to;
}

}  // namespace

std::string nameAfterRename(const std::string& constraint, const std::string& from, const std::string& to,
                            const sql::Dialect& dialect) {
    const bool follows = constraint.starts_with(from + "_ibfk_") ||
                         (!dialect.checksBelongToColumns() && constraint.starts_with(from + "_chk_"));
    return follows ? to + constraint.substr(from.size()) : constraint;
}

std::vector<Step> inPlaceSteps(const Plan& plan, const sql::Dialect& dialect) {
    const auto planned = plan.stages(Stage::Unlink, Stage::Link);
    std::vector<Step> steps(planned.begin(), planned.end());
    for (const auto& rename : plan.stages(Stage::Rename, Stage::Rename)) {
        for (const auto& [from, to] : std::get<Ddl>(rename.work).renames) {
            for (auto& step : steps) followRename(std::get<Ddl>(step.work), from, to, dialect);
        }
    }
    return steps;
}

std::set<std::string> tablesToLock(std::span<const Step> steps) {
    std::set<std::string> tables;
    for (const auto& step : steps) {
        const auto& ddl = std::get<Ddl>(step.work);
        tables.insert(ddl.table);
        for (const auto& each : ddl.clauses) {
            const auto* add = std::get_if<clause::AddForeignKey>(&each);
            if (add != nullptr && add->key.target_database.empty()) tables.insert(add->key.target);
        }
    }
    return tables;
}

}  // namespace remold::migration
