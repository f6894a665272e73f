#include "migrate/src/planner/check_names.hpp"

#include <algorithm>

#include "formula/src/values/text.hpp"

namespace remold::migration {

void releaseChecks(const SchemaDiff& diff, TablePlans& tables, std::vector<ReferencePlan>& references,
                   const Request& request) {
    if (request.dialect.checksBelongToColumns() || request.facts.revision < 2) return;
    for (std::size_t i = 0; i < diff.tables.size(); ++i) {
        const auto& pair = diff.tables[i];
        if (pair.from == nullptr || pair.adopted) continue;
        auto& early = references[i].early;
        if (pair.to == nullptr) {
            const auto names = request.facts.names.find(pair.physical);
            for (const auto& check :
                 tableChecks(layoutOf(*pair.from_model, *pair.from, request.dialect), request.dialect)) {
                const bool renamed = names != request.facts.names.end() && names->second.contains(check.name);
                early.emplace_back(clause::DropCheck{renamed ? names->second.at(check.name) : check.name});
            }
        } else if (pair.from->name != pair.to->name) {
            // Only the columns' checks have names derived from the table's. The others move with the table.
            auto& layout = tables.at(i).from;
            for (auto& column : layout.columns) {
                if (!column.check.empty()) early.emplace_back(clause::DropCheck{checkName(layout, column)});
                column.check.clear();
            }
        }
    }
}

void deferChecks(Layout& created, std::size_t number, std::vector<ReferencePlan>& references, const Request& request) {
    const auto checks = tableChecks(created, request.dialect);
    const auto frees_one = [&](const Clause& each) {
        const auto* drop = std::get_if<clause::DropCheck>(&each);
        return drop != nullptr && std::ranges::any_of(checks, [&](const schema::SqlCheck& check) {
                   return formula::equalsIgnoringCase(check.name, drop->name);
               });
    };
    const auto has_one = [&](const ReferencePlan& other) { return std::ranges::any_of(other.early, frees_one); };
    if (std::ranges::none_of(references, has_one)) return;
    for (const auto& check : checks) references[number].late.emplace_back(clause::AddCheck{check});
    created.clearChecks();
}

}  // namespace remold::migration
