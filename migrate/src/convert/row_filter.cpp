#include "migrate/src/convert/row_filter.hpp"

#include "formula/src/types/typing.hpp"
#include "migrate/src/convert/earlier_rows.hpp"
#include "migrate/src/table/row_key.hpp"

namespace remold::migration {

ExprPtr filterFormula(const TablePair& table, const Request& request) {
    std::vector<ExprPtr> conditions;
    if (table.is_origin && !table.isDistinct() && table.to->origin->condition)
        conditions.push_back(isTrue(bindOverOldRow(*table.to->origin->condition, "@from", table, request)));
    if (table.drops_rows)
        conditions.push_back(negated(isTrue(bindOverOldRow(*table.to->drop_rows, "@drop_rows", table, request))));
    return conditions.empty() ? nullptr : allOf(std::move(conditions));
}

ExprPtr passes(const TablePair& table, const Request& request) {
    auto formula = filterFormula(table, request);
    if (!formula || (!readsOtherRows(formula) && !formula::isVolatile(formula))) return formula;
    return isTrue(SideTable::filter(table, request).read("passes", formula->type));
}

ExprPtr stays(const TablePair& table, const Request& request, std::optional<std::size_t> count) {
    std::vector<ExprPtr> conditions;
    if (auto condition = passes(table, request); table.earlier && table.split_from) {
        conditions.push_back(hasPartAgain(condition, table, request));
    } else if (condition) {
        conditions.push_back(std::move(condition));
    }
    if (const auto& rest = table.split_from; rest && rest->losesRows()) {
        // Beside writers, a part is filled again only when its own row changes, so no other row may decide on it.
        auto condition = stays(*rest, request);
        if (!rest->deduplicated.empty() || !readsOtherRows(condition)) conditions.push_back(std::move(condition));
    }
    for (std::size_t i = 0; i < count.value_or(table.deduplicated.size()); ++i)
        conditions.push_back(
            isTrue(SideTable::survivors(table, i, request).read("is_first", formula::Type::of(formula::Kind::Bool))));
    return conditions.empty() ? nullptr : allOf(std::move(conditions));
}

std::set<std::string> columnsTested(const ExprPtr& condition) {
    using formula::Op;
    const auto& operands = condition->operands;
    std::set<std::string> columns;
    if (isOperation(*condition, Op::Or) || isOperation(*condition, Op::Coalesce)) {
        for (const auto& each : operands) columns.merge(columnsTested(each));
    } else if (isOperation(*condition, Op::Not) && isOperation(*operands.front(), Op::IsNull)) {
        const auto* field = std::get_if<formula::Field>(&operands.front()->operands.front()->node);
        columns.insert(field != nullptr && field->path.empty() && !field->key ? field->column : "");
    } else if (const auto* constant = constantOf(condition); constant == nullptr || *constant != Value(false)) {
        columns.insert("");
    }
    return columns;
}

std::vector<formula::Join> pathToSurvivor(const std::string& reference, const TablePair& table,
                                          const Request& request) {
    std::vector<formula::Join> path;
    auto column = reference;
    for (std::size_t i = 0; i < table.deduplicated.size(); ++i) {
        const auto survivors = SideTable::survivors(table, i, request).join();
        path.push_back(
            {survivors.table, {{std::exchange(column, KeptTable::keyColumn(0)), survivors.on.front().second}}});
    }
    path.push_back({table.physical, {{column, primaryKey(*table.from).front().column}}});
    return path;
}

}  // namespace remold::migration
