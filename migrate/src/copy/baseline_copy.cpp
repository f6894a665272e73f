#include "migrate/src/copy/baseline_copy.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/convert/baselines.hpp"
#include "migrate/src/copy/shadow_table.hpp"

namespace remold::migration {
namespace {

Column plainCopyOf(const Column& model, bool nullable) {
    return {.name = model.name,
            .type = model.type,
            .collation = model.collation,
            .nullable = nullable,
            .generated = model.generated};
}

/// The needed columns, with those that a generated one is worked out from.
std::set<std::string> withTheirInputs(std::set<std::string> names, const Layout& table) {
    for (auto column = table.columns.rbegin(); column != table.columns.rend(); ++column) {
        if (!names.contains(column->name) || column->generated.empty()) continue;
        for (const auto& input : table.columns) {
            if (mentionsAny(column->generated, {input.name})) names.insert(input.name);
        }
    }
    return names;
}

class BaselinePlanner {
public:
    BaselinePlanner(const TablePair& pair, const BaselineNeeds& needs, const TablePlan* plan, const Request& request)
        : pair_(pair), needs_(needs), plan_(plan), request_(request), key_(rowKey(*pair.to)) {
        layout_.name = helperTable(HelperRole::Baseline, request.run, pair.number);
        addColumns(layoutOf(request.to.model(), *pair.to, request.dialect));
    }

    PlanPart run() {
        const auto create = Ddl::create(layout_, layout_.name, request_.dialect);
        const bool is_copied = plan_ != nullptr && plan_->isCopied();
        if (is_copied) {
            add("baseline", Stage::Keep, create);
            add("keep-baseline", Stage::Keep, Backfill::of(fromOldRows(), request_.dialect, false));
            if (plan_->returning && (request_.taken_back->revision >= baseline_revision || !pair_.to->key.empty()))
                add("keep-returned", Stage::Keep, Backfill::of(fromReturningRows(), request_.dialect, false));
        } else {
            add("baseline", Stage::Create, create).undo = Ddl::drop(layout_.name);
            // A table that was dropped while it was empty is created anew.
            if (pair_.exists())
                add("take-baseline", Stage::Approach,
                    Snapshot{layout_.name, Backfill::of(fromLiveRows(), request_.dialect, false)});
        }
        auto& entry = part_.archive.baselines[pair_.name()];
        entry = {.storage = layout_.name,
                 .has_row_numbers =
                     pair_.to->key.empty() && is_copied && plan_->newValueOf(std::string(row_number)) != nullptr};
        for (const auto& column : layout_.columns) entry.columns.insert(column.name);
        return std::move(part_);
    }

private:
    void addColumns(const Layout& table) {
        for (const auto& part : key_) layout_.key.push_back(part.column);
        if (pair_.to->key.empty())
            own_.push_back({.name = std::string(row_number), .type = "bigint unsigned", .nullable = false});
        const auto needed = withTheirInputs(needs_.columns, table);
        for (const auto& column : table.columns) {
            const bool in_key = std::ranges::count(layout_.key, column.name) > 0;
            // A row without a key is known by all its values.
            if (in_key || needed.contains(column.name) || pair_.to->key.empty())
                own_.push_back(plainCopyOf(column, !in_key));
            if (needs_.searched.contains(column.name) && column.name != layout_.key.front())
                layout_.indexes.push_back({column.name, {{column.name}}});
        }
        layout_.columns = own_;
        if (!needs_.tells_removed_rows) return;
        layout_.columns.push_back(columnFor(std::string(put_back_column), formula::Type::of(formula::Kind::Bool)));
        for (std::size_t i = 0; i < key_.size(); ++i) {
            auto column = plainCopyOf(layout_.at(key_[i].column), true);
            column.name = survivorColumn(i);
            layout_.columns.push_back(std::move(column));
        }
    }

    /// The columns of `all` that the baseline has, and the constants that the server gives a new column.
    RowCopy only(const RowCopy& all, const std::string& source, const RowKey& key) const {
        RowCopy copy{.source = source, .target = layout_.name, .key = key, .filter = all.filter};
        for (const auto& column : own_) {
            if (!column.generated.empty()) continue;
            const auto found =
                std::ranges::find(all.columns, column.name, [](const auto& each) { return each.column.name; });
            if (column.name == row_number && (found == all.columns.end() || source == pair_.physical)) {
                copy.columns.push_back({column, "", rawSql({"UUID_SHORT()"}, {}, formula::Type::integer(64, true))});
            } else if (found != all.columns.end()) {
                copy.columns.push_back({column, found->source, found->value});
            } else if (const auto* planned = plan_ != nullptr ? plan_->ofColumn(column.name) : nullptr) {
                copy.columns.push_back({column, "", planned->predicted});
            }
        }
        return copy;
    }

    RowCopy sameColumns(const std::string& source) const {
        RowCopy copy{.source = source, .target = layout_.name, .key = key_};
        // The dropped rows have the key of the table, or its row numbers, for their primary key.
        copy.key.front().index = "PRIMARY";
        for (const auto& column : own_) {
            if (column.generated.empty()) copy.columns.push_back({column, column.name});
        }
        return copy;
    }

    RowCopy fromOldRows() const { return only(rowCopyOf(*plan_), plan_->oldRowsAfterCutOver(), plan_->sourceKey()); }

    RowCopy fromLiveRows() const {
        return plan_ != nullptr ? only(rowCopyOf(*plan_), pair_.physical, plan_->key)
                                : only(sameColumns(pair_.physical), pair_.physical, primaryKey(*pair_.to));
    }

    RowCopy fromReturningRows() const {
        auto copy = sameColumns(plan_->returning->table);
        // A column that has been added by hand since gives them its default.
        for (auto& each : copy.columns) {
            if (each.source == row_number || request_.facts.hasColumn(copy.source, each.source)) continue;
            const auto& usual = plan_->to.at(each.source).default_value;
            each = {each.column, "", rawSql({usual ? usual->sql : "NULL"}, {}, bytesType())};
        }
        if (!needs_.tells_removed_rows) return copy;
        copy.columns.push_back({layout_.at(put_back_column), "", formula::literal(true)});
        for (std::size_t i = 0; i < key_.size() && request_.taken_back->revision >= baseline_revision; ++i)
            copy.columns.push_back({layout_.at(survivorColumn(i)), survivorColumn(i)});
        return copy;
    }

    Step& add(std::string_view id, Stage stage, Work work) {
        return part_.steps.emplace_back(
            Step{.name = fmt::format("{}.{}", pair_.number, id),
                 .stage = stage,
                 .purpose = "noting the present values of " + formula::excerpt(pair_.name()),
                 .work = std::move(work),
                 .table = pair_.name()});
    }

    const TablePair& pair_;
    const BaselineNeeds& needs_;
    const TablePlan* plan_;
    const Request& request_;
    RowKey key_;
    std::vector<Column> own_;  ///< The table's own columns among those of the layout.
    Layout layout_;
    PlanPart part_;
};

}  // namespace

PlanPart baselineSteps(const TablePair& pair, const BaselineNeeds& needs, const TablePlans& tables,
                       const Request& request) {
    const auto* plan = tables.contains(pair.number) ? &tables.at(pair.number) : nullptr;
    return BaselinePlanner(pair, needs, plan, request).run();
}

}  // namespace remold::migration
