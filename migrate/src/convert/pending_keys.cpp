#include "migrate/src/convert/pending_keys.hpp"

#include <algorithm>
#include "migrate/src/table/row_key.hpp"

namespace remold::migration {
namespace {

/// Whether the value can be worked out from the old key alone, and so for a deleted row too.
bool needsOnlyKey(const ExprPtr& value, const schema::Table& notifications) {
    const auto is_there = [&](const std::string& column) {
        return std::ranges::count(notifications.properties, std::optional(column), &schema::Property::column) > 0;
    };
    return !formula::isVolatile(value) && std::ranges::all_of(formula::fieldsOf(value), [&](const auto& field) {
        if (field.path.empty()) return is_there(field.column);
        return std::ranges::all_of(field.path.front().on, [&](const auto& on) { return is_there(on.first); });
    });
}

}  // namespace

ValueRule pendingKeyRule(const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                         const Request& request) {
    const auto& subject = diff.tables[*table.subject];
    if (pair.to->auto_increment || table.isRevived()) return carriedRule(pair, table, diff, request);
    auto rule = valueRule(subject.sourceOf(pair.to->name), subject, diff, request);
    if (!needsOnlyKey(rule.value, *table.from)) {
        formula::Join join{subject.physical};
        for (const auto& part : rowKey(*subject.from)) join.on.emplace_back(part.column, part.column);
        const auto gone = isNull(formula::column(join.on.front().first, rowKey(*subject.from).front().type, {join}));
        rule.value = ifElse(gone, rule.fallback, through(join, rule.value));
        rule.custom = true;
    }
    rule.stored = rule.value;
    rule.loss = lossCode(formula::LossKind::None);
    return rule;
}

}  // namespace remold::migration
