#include "migrate/src/planner/repeatability.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/types/signature.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/convert/row_filter.hpp"

namespace remold::migration {
namespace {

bool drawsByChance(const formula::Expr& expr) {
    const auto* call = std::get_if<formula::Call>(&expr.node);
    return call != nullptr && (call->function->name == "UUID" || call->function->name == "RAND");
}

}  // namespace

std::optional<std::string> whyNotRepeatable(const TablePlan& table, const SchemaDiff& diff, const Request& request) {
    if (table.isCopied() && table.key.empty()) return "it has no key, so its rows are numbered in no certain order";
    for (const auto& planned : table.properties) {
        const auto& to = *planned.pair.to;
        const auto name = formula::excerpt(to.name);
        if (to.auto_increment && !planned.pair.readsOldRow())
            return fmt::format("the server numbers the rows in {}", name);
        if (planned.pair.byServer() && table.to.at(*to.column).default_value->is_expression)
            return fmt::format("{} gets its values from SQL that Remold cannot judge", name);
        if (formula::contains(planned.rule.value, drawsByChance))
            return fmt::format("{} gets its values by chance", name);
    }
    const auto has_chance = [](const ExprPtr& each) { return formula::contains(each, drawsByChance); };
    if (std::ranges::any_of(sourceFormulas(*table.pair, diff, request), has_chance))
        return "chance decides which rows it has or refers to";
    return std::nullopt;
}

}  // namespace remold::migration
