#include "migrate/src/strategy/fills.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/types/typing.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/convert/conversion.hpp"
#include "migrate/src/convert/lookups.hpp"
#include "migrate/src/convert/prediction.hpp"
#include "migrate/src/convert/row_filter.hpp"
#include "migrate/src/strategy/numbered_rows.hpp"
#include "migrate/src/strategy/staging.hpp"
#include "migrate/src/table/ddl.hpp"
#include "query/src/computed/derivations.hpp"
#include "query/src/sql/quote.hpp"
#include "schema/src/sql_type.hpp"

namespace remold::migration {
namespace {

using formula::Kind;
using formula::Type;
using schema::Property;
using sql::quoteName;
using View = ExprPtr Move::*;

Column likeColumn(std::string name, const Column& model) {
    return {.name = std::move(name), .type = model.type, .collation = model.collation};
}

/// A column that can hold whatever a formula of this type gives.
Column resultColumn(std::string name, Type type) {
    if (type.kind == Kind::Int && type.bits > 64) type = Type::decimal(formula::max_precision, 0);
    return columnFor(std::move(name), type.kind == Kind::String ? textType() : type);
}

/// A side table in the making. Its values are given for the run, and for the preview.
class SideFill {
public:
    SideFill(const std::string& name, const std::string& source, const RowKey& key, const Layout& source_layout) {
        std::tie(layout_, copy_) = tableBeside(name, source, key, source_layout);
        preview_ = copy_;
    }

    void add(const Column& column, const std::function<ExprPtr(View)>& value) {
        layout_.columns.push_back(column);
        copy_.columns.push_back({column, "", value(&Move::settled)});
        preview_.columns.push_back({column, "", value(&Move::predicted)});
    }

    void add(const Column& column, const ExprPtr& value) {
        add(column, [&](View) { return value; });
    }

    void index(const std::vector<std::string>& columns) {
        auto& index = layout_.indexes.emplace_back(Index{.name = columns.front()});
        for (const auto& column : columns) index.parts.push_back({column});
    }

    RowCopy& copy() { return copy_; }
    std::string previewSql(const sql::Dialect& dialect) const { return preview_.selectSql(dialect); }

    Fill finish(std::string id, const sql::Dialect& dialect) const {
        auto fill = fillBy(std::move(id), copy_, Refresh::Way::Overwrite, dialect);
        fill.layout = layout_;
        // The LIMIT has the server work it out once, rather than wherever it is read.
        fill.preview = fmt::format("{} LIMIT {}", previewSql(dialect), std::numeric_limits<std::int64_t>::max());
        return fill;
    }

private:
    Layout layout_;
    RowCopy copy_;
    RowCopy preview_;
};

class FillPlanner {
public:
    FillPlanner(const TablePlan& table, const TablePlans& tables, const SchemaDiff& diff, const Request& request)
        : table_(table),
          pair_(*table.pair),
          tables_(tables),
          diff_(diff),
          request_(request),
          dialect_(request.dialect) {}

    std::vector<Fill> run() {
        if (pair_.isDistinct()) {
            fills_.push_back(differentRows(table_, formulas(), request_));
        } else if (table_.key.empty()) {
            fills_.push_back(numberedRows(table_, dialect_));
        }
        addAggregates();
        addFilter();
        for (const auto& move : table_.moves) {
            if (looksUp(move.pair, request_)) addLookup(move.pair);
        }
        for (std::size_t i = 0; i < pair_.deduplicated.size(); ++i) addSurvivors(i);
        if (hasStaging(table_)) addStaging();
        return std::move(fills_);
    }

private:
    SideFill beside(const SideTable& side) const {
        return {side.name(), table_.source(), table_.sourceKey(), table_.from};
    }

    /// All that the file says about the table's old rows, as it says it.
    std::vector<ExprPtr> formulas() const {
        std::vector<ExprPtr> list;
        if (auto filter = filterFormula(pair_, request_)) list.push_back(std::move(filter));
        for (const auto& pair : pair_.properties) {
            if (looksUp(pair, request_)) {
                for (const auto& part : lookupParts(pair, pair_, request_)) list.push_back(part.formula);
            } else if (pair.converts) {
                list.push_back(convertingFormula(pair, pair_, request_));
            }
        }
        for (const auto* index : pair_.deduplicated) {
            for (const auto& sort : index->keep_first)
                list.push_back(bindOverOldRow(sort.formula, "@keep_first", pair_, request_));
        }
        return list;
    }

    void addAggregates() {
        auto fill = beside(SideTable::aggregates(pair_, request_));
        std::set<std::string> columns;
        for (const auto& each : formulas()) {
            formula::replaceRelated(each, [&](const ExprPtr& related) {
                if (std::ranges::any_of(related->operands, formula::hasRelated))
                    request_.to.model().fail(
                        related->span,
                        "in a migration, no aggregate can read another, as through a virtual property; "
                        "store the inner one in a migration before this");
                const auto name = aggregateColumn(*related);
                if (columns.insert(name).second) fill.add(resultColumn(name, related->type), related);
                return nullptr;
            });
        }
        if (!columns.empty()) fills_.push_back(fill.finish("aggregates", dialect_));
    }

    void addFilter() {
        const auto condition = filterFormula(pair_, request_);
        if (!condition || sameTree(*condition, *passes(pair_, request_))) return;
        auto fill = beside(SideTable::filter(pair_, request_));
        fill.add(columnFor("passes", condition->type), withAggregatesRead(condition, pair_, request_));
        fills_.push_back(fill.finish("filter", dialect_));
    }

    /// A new value that the run has to know before it can compute any in rounds.
    ExprPtr earlyValue(const TablePlan& table, const Property& property, View view) const {
        const auto& move = table.move(property.name);
        if (move.pair.recompute == Recompute::InRounds || (table.isNew() && property.formula)) {
            request_.to.model().fail(
                property.span,
                fmt::format("{} is computed only after this migration has chosen and looked up its rows; "
                            "give it its formula in a migration before this",
                            formula::excerpt(property.name)));
        }
        // A preview can only make up the numbers that the run gives out.
        if (view == &Move::predicted && readsStaged(move.predicted))
            return rawSql({"ROW_NUMBER() OVER ()"}, {}, property.type);
        return move.*view;
    }

    Fill mapOf(const PropertyPair& pair, const std::string& id) const {
        const auto& target = diff_.sourceOf(pair.to->reference->table);
        const auto* plan = tables_.contains(target.number) ? &tables_.at(target.number) : nullptr;
        const auto layout = layoutOf(request_.to.model(), *target.to, dialect_);
        const auto name = lookupMap(pair, pair_, request_);
        const auto& key = target.to->at(target.to->key.front());
        const auto value = [&](const Property& property, View view) {
            if (plan != nullptr) return earlyValue(*plan, property, view);
            return target.adopted ? sql::storedValue(property) : nullOf(property.type);
        };
        // Nothing is found in a new table that starts empty, so any rows will do to make a map of none.
        const auto* rows = plan != nullptr ? plan : target.adopted ? nullptr : &table_;
        auto fill = rows != nullptr ? SideFill(name, rows->source(), rows->sourceKey(), rows->from)
                                    : SideFill(name, target.physical, primaryKey(*target.to), layout);

        const auto parts = lookupParts(pair, pair_, request_);
        fill.add({.name = "probe", .type = std::string(match_key_type)}, [&](View view) {
            std::vector<std::pair<ExprPtr, const Property*>> values;
            values.reserve(parts.size());
            for (const auto& part : parts) values.emplace_back(value(*part.property, view), part.property);
            return plan != nullptr && plan->filter ? ifElse(plan->filter, matchKey(values), nullOf(bytesType()))
                                                   : matchKey(values);
        });
        fill.add(likeColumn("target", layout.at(*key.column)), [&](View view) {
            return plan != nullptr && plan->filter ? ifElse(plan->filter, value(key, view), nullOf(key.type))
                                                   : value(key, view);
        });
        for (const auto& part : parts) {
            const auto column = fmt::format("value{}", &part - parts.data());
            const bool is_char = part.property->sql.type.starts_with("char");
            fill.add(is_char ? likeColumn(column, layout.at(*part.property->column))
                             : resultColumn(column, part.property->type),
                     [&](View view) { return value(*part.property, view); });
        }
        fill.index({"probe", "target"});
        fill.index({"target"});
        return fill.finish(id + "-map", dialect_);
    }

    void addLookup(const PropertyPair& pair) {
        const auto id = fmt::format("lookup{}", fills_.size());
        const auto map = fills_.emplace_back(mapOf(pair, id)).target();
        const auto side = SideTable::matches(pair, pair_, request_);
        const auto probe = probeOf(pair, pair_, request_);
        auto fill = beside(side);
        fill.add({.name = "probe", .type = std::string(match_key_type)}, probe);
        fill.index({"probe"});
        const auto probes = fill.previewSql(dialect_);

        for (const auto& [column, order] : {std::pair("target", "ASC"), {"last", "DESC"}}) {
            const auto alias = fmt::format("{}_{}", map, column);
            fill.copy().subqueries[alias] = map;
            // A new table has no statistics, so MySQL would read it whole in the order of the other index.
            fill.add(likeColumn(column, table_.to.at(*pair.to->column)),
                     rawSql({fmt::format("SELECT {0}.target FROM {1} AS {0} FORCE INDEX (probe) WHERE {0}.probe = ",
                                         alias, map),
                             fmt::format(" ORDER BY {}.target {} LIMIT 1", alias, order)},
                            {probe}, pair.to->type.orNull()));
            if (findsAtMostOne(pair, diff_)) break;
        }
        auto& matches = fills_.emplace_back(fill.finish(id, dialect_));
        matches.watched.push_back({.path = {side.join(), {map, {{"probe", "probe"}}}}, .column = "target"});
        // No LIMIT here: a join by the key is many times quicker than a temporary table with a row for each.
        matches.preview = fmt::format(
            "SELECT probes.*, found.target, found.last FROM ({}) AS probes LEFT JOIN (SELECT probe, MIN(target) "
            "AS target, MAX(target) AS last FROM {} GROUP BY probe) AS found ON found.probe = probes.probe",
            probes, map);
    }

    /// What the unique index compares. NULL where the row can have no equal.
    ExprPtr groupOf(std::size_t number, View view) const {
        const auto& index = *pair_.deduplicated[number];
        std::vector<std::pair<ExprPtr, const Property*>> values;
        for (const auto& name : index.properties) {
            const auto& property = pair_.to->at(name);
            auto value = earlyValue(table_, property, view);
            if (index.prefixes.contains(name))
                value = rawSql({"LEFT(", fmt::format(", {})", index.prefixes.at(name))}, {value}, value->type);
            values.emplace_back(value, &property);
        }
        const auto still_there = stays(pair_, request_, number);
        return still_there ? ifElse(still_there, matchKey(values), nullOf(bytesType())) : matchKey(values);
    }

    /// The value of a column of the key in the first of the row's equals.
    ExprPtr ofFirst(const KeyColumn& part, std::size_t number, View view) const {
        const auto group = groupOf(number, view);
        const auto own = quoteName(table_.source()) + "." + quoteName(part.column);
        std::vector<std::string> sql = {"IF(", fmt::format(" IS NULL, {0}, FIRST_VALUE({0}) OVER (PARTITION BY ", own),
                                        " ORDER BY "};
        std::vector values = {group, group};
        for (const auto& sort : pair_.deduplicated[number]->keep_first) {
            const auto value =
                withAggregatesRead(bindOverOldRow(sort.formula, "@keep_first", pair_, request_), pair_, request_);
            if (formula::isConstant(value)) continue;
            values.push_back(value);
            sql.emplace_back(sort.descending ? " DESC, " : ", ");
        }
        sql.back() += keySql(table_.source(), table_.sourceKey()) + " ROWS UNBOUNDED PRECEDING))";
        return rawSql(sql, values, part.type);
    }

    void addSurvivors(std::size_t number) {
        auto fill = beside(SideTable::survivors(pair_, number, request_));
        const auto key = table_.sourceKey();
        for (std::size_t i = 0; i < key.size(); ++i) {
            fill.add(likeColumn(KeptTable::keyColumn(i), fill.copy().columns[i].column),
                     [&](View view) { return ofFirst(key[i], number, view); });
        }
        fill.add(columnFor("is_first", Type::of(Kind::Bool)), [&](View view) {
            std::vector<ExprPtr> same;
            same.reserve(key.size());
            for (const auto& part : key) {
                same.push_back(rawSql({"", fmt::format(" = {}", keySql(table_.source(), {part}))},
                                      {ofFirst(part, number, view)}, Type::of(Kind::Bool)));
            }
            return allOf(std::move(same));
        });
        fills_.push_back(fill.finish(fmt::format("survivors{}", number), dialect_));
    }

    void addStaging() {
        const auto copy = stagingCopy(table_, tables_);
        auto& fill = fills_.emplace_back(fillBy("stage", copy, Refresh::Way::Overwrite, dialect_));
        // Computed values are mended after the cut-over, so what they read need not be followed.
        auto steady = copy;
        std::erase_if(steady.columns, [&](const CopiedColumn& each) {
            const auto is_computed = [&](const Move& move) {
                return move.pair.recompute != Recompute::No && move.pair.to->column &&
                       stagedName(*move.pair.to->column) == each.column.name;
            };
            return std::ranges::any_of(table_.moves, is_computed);
        });
        const auto followed = fillBy("", steady, Refresh::Way::Overwrite, dialect_);
        fill.watched = followed.watched;
        fill.comparable = followed.comparable;
        std::erase_if(fill.comparable->columns, [](const CopiedColumn& each) {
            return each.value && formula::contains(each.value, [](const auto& node) {
                       return isOperation(node, formula::Op::ServerSql);
                   });
        });
    }

    const TablePlan& table_;
    const TablePair& pair_;
    const TablePlans& tables_;
    const SchemaDiff& diff_;
    const Request& request_;
    const sql::Dialect& dialect_;
    std::vector<Fill> fills_;
};

}  // namespace

std::vector<Fill> fillsOf(const TablePlan& table, const TablePlans& tables, const SchemaDiff& diff,
                          const Request& request) {
    return FillPlanner(table, tables, diff, request).run();
}

Fill fillBy(std::string id, RowCopy copy, Refresh::Way way, const sql::Dialect& dialect) {
    Fill fill{.id = std::move(id), .comparable = copy};
    std::erase_if(fill.comparable->columns,
                  [](const CopiedColumn& each) { return each.value && formula::isVolatile(each.value); });
    for (const auto& column : copy.columns) {
        if (!column.value) continue;
        // Helper tables change only when their own rows are filled again, and kept values not at all.
        std::ranges::copy_if(
            formula::fieldsOf(column.value), std::back_inserter(fill.watched), [](const formula::Field& field) {
                return !field.path.empty() && std::ranges::none_of(field.path, isHelperTable, &formula::Join::table);
            });
    }
    auto insert = copy.insertSql(dialect, fill.aliases, nullptr, way == Refresh::Way::Overwrite);
    fill.refresh = {std::move(copy), way, std::move(insert)};
    return fill;
}

std::pair<Layout, RowCopy> tableBeside(const std::string& name, const std::string& source, const RowKey& key,
                                       const Layout& source_layout) {
    Layout layout{.name = name};
    RowCopy copy{source, name, key, key};
    for (auto& part : copy.target_key) {
        const auto* old = source_layout.find(part.column);
        auto column = likeColumn(fmt::format("row{}", layout.key.size()),
                                 old != nullptr ? *old : Column{.type = "bigint unsigned"});
        column.nullable = false;
        copy.columns.push_back({column, std::exchange(part.column, column.name)});
        part.index = "PRIMARY";
        layout.key.push_back(column.name);
        layout.columns.push_back(std::move(column));
    }
    return {std::move(layout), std::move(copy)};
}

}  // namespace remold::migration
