#include "migrate/src/strategy/derived_tables.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/types/typing.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/convert/baselines.hpp"
#include "migrate/src/convert/conversion.hpp"
#include "migrate/src/convert/following.hpp"
#include "migrate/src/convert/lookups.hpp"
#include "migrate/src/convert/prediction.hpp"
#include "migrate/src/convert/row_filter.hpp"
#include "migrate/src/convert/text_bytes.hpp"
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
using View = ExprPtr PropertyPlan::*;

Column likeColumn(std::string name, const Column& model) {
    return {.name = std::move(name), .type = model.type, .collation = model.collation};
}

/// A column that can hold whatever a formula of this type gives.
Column resultColumn(std::string name, Type type) {
    if (type.kind == Kind::Int && type.bits > 64) type = Type::decimal(formula::max_precision, 0);
    return columnFor(std::move(name), type.kind == Kind::String ? textType() : type);
}

/// As much of the field's path as can change while the row itself does not. What an earlier run has kept never changes,
/// and the row's own helper tables change only when it is filled again.
std::optional<formula::Field> watchedPart(formula::Field field, const RowKey& key) {
    auto& path = field.path;
    while (!path.empty() && helperContents(path.back().table) == HelperContents::Kept) {
        field = {.path = {path.begin(), path.end() - 1}, .column = path.back().firstColumn()};
    }
    const bool is_own =
        path.size() == 1 && isHelperTable(path.front().table) &&
        std::ranges::equal(path.front().on, key, {}, &std::pair<std::string, std::string>::first, &KeyColumn::column);
    return path.empty() || is_own ? std::nullopt : std::optional(std::move(field));
}

/// A side table in the making. Its values are given for the run, and for the preview.
class SideTableBuilder {
public:
    SideTableBuilder(const std::string& name, const std::string& source, const RowKey& key,
                     const Layout& source_layout) {
        std::tie(layout_, copy_) = tableBeside(name, source, key, source_layout);
        preview_ = copy_;
    }

    void add(const Column& column, const std::function<ExprPtr(View)>& value) {
        layout_.columns.push_back(column);
        copy_.columns.push_back({column, "", value(&PropertyPlan::settled)});
        preview_.columns.push_back({column, "", value(&PropertyPlan::predicted)});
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

    DerivedTable finish(std::string id, const sql::Dialect& dialect) const {
        auto derived = derivedBy(std::move(id), copy_, Refresh::Way::Overwrite, dialect);
        derived.layout = layout_;
        // The LIMIT has the server work it out once, rather than wherever it is read.
        derived.preview = fmt::format("{} LIMIT {}", previewSql(dialect), std::numeric_limits<std::int64_t>::max());
        return derived;
    }

private:
    Layout layout_;
    RowCopy copy_;
    RowCopy preview_;
};

class DerivedTablePlanner {
public:
    DerivedTablePlanner(const TablePlan& table, const TablePlans& tables, const SchemaDiff& diff,
                        const Request& request)
        : table_(table),
          pair_(*table.pair),
          tables_(tables),
          diff_(diff),
          request_(request),
          dialect_(request.dialect) {}

    std::vector<DerivedTable> run() {
        if (pair_.isDistinct()) {
            derived_tables_.push_back(differentRows(table_, diff_, request_));
        } else if (table_.key.empty()) {
            derived_tables_.push_back(numberedRows(table_, request_));
        }
        addAggregates();
        addPaths();
        addFilter();
        for (const auto& planned : table_.properties) {
            if (planned.pair.looksUp()) addLookup(planned.pair);
        }
        for (std::size_t i = 0; i < pair_.removal().deduplicated.size(); ++i) addSurvivors(i);
        if (hasStaging(table_)) addStaging();
        return std::move(derived_tables_);
    }

private:
    SideTableBuilder beside(const SideTable& side) const {
        return {side.name(), table_.source(), table_.sourceKey(), table_.from};
    }

    void addAggregates() {
        auto derived = beside(SideTable::aggregates(pair_, request_));
        std::set<std::string> columns;
        const auto add = [&](const ExprPtr& related) {
            const auto name = aggregateColumn(*related);
            if (columns.insert(name).second) derived.add(resultColumn(name, related->type), related);
        };
        for (const auto& each : sourceFormulas(pair_, diff_, request_)) {
            formula::replaceRelated(each, [&](const ExprPtr& related) {
                if (std::ranges::any_of(related->operands, formula::hasRelated))
                    request_.to.model().fail(
                        related->span,
                        "in a migration, no aggregate can read another, not even through a virtual property; "
                        "store the inner one in a migration before this");
                add(related);
                return nullptr;
            });
            std::ranges::for_each(earlierAggregates(each, request_), add);
        }
        if (!columns.empty()) derived_tables_.push_back(derived.finish("aggregates", dialect_));
    }

    /// The side tables by which a row finds its parents, its parts and its earlier row.
    void addPaths() {
        std::vector<std::optional<RowPath>> paths = {pathToEarlierRow(pair_, diff_, request_)};
        for (const auto& reference : pair_.references) {
            if (hasToFollow(reference, diff_, request_))
                paths.push_back(pathToParent(reference, pair_, diff_, request_));
        }
        for (const auto& pair : pair_.properties) {
            if (const auto* part = std::get_if<source::Part>(&pair.up))
                paths.emplace_back(pathToPart(*part, pair_, diff_, request_));
        }
        for (const auto& path : paths) {
            if (!path || !path->side ||
                std::ranges::count(derived_tables_, path->side->name(), &DerivedTable::target) > 0)
                continue;
            auto derived = beside(*path->side);
            for (const auto& [column, value] : path->side_values) derived.add(column, value);
            derived_tables_.push_back(derived.finish(fmt::format("path{}", derived_tables_.size()), dialect_));
        }
    }

    void addFilter() {
        const auto columns = filterColumns(pair_, diff_, request_);
        if (columns.empty()) return;
        auto derived = beside(SideTable::filter(pair_, request_));
        for (const auto& [name, condition] : columns) derived.add(columnFor(name, condition->type), condition);
        derived_tables_.push_back(derived.finish("filter", dialect_));
    }

    /// A new value that the run has to know before it can compute any in rounds.
    ExprPtr earlyValue(const TablePlan& table, const Property& property, View view) const {
        const auto& planned = table.ofProperty(property.name);
        if (planned.pair.recompute == Recompute::InRounds || (table.isNew() && property.formula)) {
            request_.to.model().fail(
                property.span,
                fmt::format("{} is computed only after this migration has chosen and looked up its rows; "
                            "give it its formula in a migration before this",
                            formula::excerpt(property.name)));
        }
        // A preview can only make up the numbers that the run gives out.
        if (view == &PropertyPlan::predicted && readsStaged(planned.predicted))
            return rawSql({"ROW_NUMBER() OVER ()"}, {}, property.type);
        return planned.*view;
    }

    DerivedTable mapOf(const PropertyPair& pair, const std::string& id) const {
        const auto& target = diff_.sourceOf(pair.to->reference->table);
        const auto* plan = tables_.contains(target.number) ? &tables_.at(target.number) : nullptr;
        const auto layout = layoutOf(request_.to.model(), *target.to, dialect_);
        const auto name = lookupMap(pair, pair_, request_);
        const auto& key = target.to->at(target.to->key.front());
        const auto value = [&](const Property& property, View view) {
            if (plan != nullptr) return earlyValue(*plan, property, view);
            return target.isAdopted() ? sql::storedValue(property) : nullOf(property.type);
        };
        // Nothing is found in a new table that starts empty, so any rows will do to make a map of none.
        const auto* rows = plan != nullptr ? plan : target.isAdopted() ? nullptr : &table_;
        auto derived = rows != nullptr ? SideTableBuilder(name, rows->source(), rows->sourceKey(), rows->from)
                                       : SideTableBuilder(name, target.physical, primaryKey(*target.to), layout);

        const auto parts = lookupParts(pair, pair_, request_);
        derived.add({.name = "probe", .type = std::string(match_key_type)}, [&](View view) {
            std::vector<std::pair<ExprPtr, const Property*>> values;
            values.reserve(parts.size());
            for (const auto& part : parts) values.emplace_back(value(*part.property, view), part.property);
            return plan != nullptr && plan->filter ? ifElse(plan->filter, matchKey(values), nullOf(bytesType()))
                                                   : matchKey(values);
        });
        derived.add(likeColumn("target", layout.at(*key.column)), [&](View view) {
            auto own = value(key, view);
            if (plan == nullptr || !plan->filter) return own;
            const auto if_kept = ifElse(plan->filter, own, nullOf(key.type));
            return fragileCharset(key).empty() ? if_kept : asStored(if_kept, key.type);
        });
        for (const auto& part : parts) {
            const auto column = fmt::format("value{}", &part - parts.data());
            const bool is_char = part.property->sql.type.starts_with("char");
            derived.add(is_char ? likeColumn(column, layout.at(*part.property->column))
                                : resultColumn(column, part.property->type),
                        [&](View view) { return value(*part.property, view); });
        }
        if (const auto untouched = isUntouchedTarget(pair, pair_, diff_, request_))
            derived.add(columnFor("untouched", untouched->type), untouched);
        if (const auto earlier = earlierProbe(pair, pair_, diff_, request_))
            derived.add({.name = "earlier_probe", .type = std::string(match_key_type)}, earlier);
        derived.index({"probe", "target"});
        derived.index({"target"});
        return derived.finish(id + "-map", dialect_);
    }

    void addLookup(const PropertyPair& pair) {
        const auto id = fmt::format("lookup{}", derived_tables_.size());
        const auto map = derived_tables_.emplace_back(mapOf(pair, id)).target();
        const auto side = SideTable::matches(pair, pair_, request_);
        const auto probe = probeOf(pair, pair_, request_);
        auto derived = beside(side);
        derived.add({.name = "probe", .type = std::string(match_key_type)}, probe);
        derived.index({"probe"});
        const auto probes = derived.previewSql(dialect_);

        for (const auto& [column, order] : {std::pair("target", "ASC"), {"last", "DESC"}}) {
            const auto alias = fmt::format("{}_{}", map, column);
            derived.copy().subqueries[alias] = map;
            // A new table has no statistics, so MySQL would read it whole in the order of the other index.
            derived.add(likeColumn(column, table_.to.at(*pair.to->column)),
                        rawSql({fmt::format("SELECT {0}.target FROM {1} AS {0} FORCE INDEX (probe) WHERE {0}.probe = ",
                                            alias, map),
                                fmt::format(" ORDER BY {}.target {} LIMIT 1", alias, order)},
                               {probe}, pair.to->type.orNull()));
            if (findsAtMostOne(pair, diff_)) break;
        }
        auto& matches = derived_tables_.emplace_back(derived.finish(id, dialect_));
        matches.watched.push_back({.path = {side.join(), {map, {{"probe", "probe"}}}}, .column = "target"});
        // No LIMIT here: a join by the key is many times quicker than a temporary table with a row for each.
        matches.preview = fmt::format(
            "SELECT probes.*, found.target, found.last FROM ({}) AS probes LEFT JOIN (SELECT probe, MIN(target) "
            "AS target, MAX(target) AS last FROM {} GROUP BY probe) AS found ON found.probe = probes.probe",
            probes, map);
    }

    /// What the unique index compares. NULL where the row can have no equal.
    ExprPtr groupOf(std::size_t number, View view) const {
        const auto& index = *pair_.removal().deduplicated[number];
        std::vector<std::pair<ExprPtr, const Property*>> values;
        for (const auto& name : index.properties) {
            const auto& property = pair_.to->at(name);
            auto value = earlyValue(table_, property, view);
            if (index.prefixes.contains(name))
                value = rawSql({"LEFT(", fmt::format(", {})", index.prefixes.at(name))}, {value}, value->type);
            values.emplace_back(value, &property);
        }
        const auto still_there = isLeftAfter(number, pair_, diff_, request_);
        return still_there ? ifElse(still_there, matchKey(values), nullOf(bytesType())) : matchKey(values);
    }

    /// The value of a column of the key in the first of the row's equals.
    ExprPtr ofFirst(const KeyColumn& part, std::size_t number, View view) const {
        const auto group = withEarlierSurvivor(groupOf(number, view), pair_, diff_, request_);
        const auto own = quoteName(table_.source()) + "." + quoteName(part.column);
        std::vector<std::string> sql = {"IF(", fmt::format(" IS NULL, {0}, FIRST_VALUE({0}) OVER (PARTITION BY ", own),
                                        " ORDER BY "};
        std::vector values = {group, group};
        if (const auto removed = isRemovedAgain(pair_, diff_, request_)) {
            values.push_back(removed);
            sql.emplace_back(", ");
        }
        for (const auto& sort : pair_.removal().deduplicated[number]->keep_first) {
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
        auto derived = beside(SideTable::survivors(pair_, number, request_));
        const auto key = table_.sourceKey();
        for (std::size_t i = 0; i < key.size(); ++i) {
            derived.add(likeColumn(KeptTable::keyColumn(i), derived.copy().columns[i].column),
                        [&](View view) { return ofFirst(key[i], number, view); });
        }
        derived.add(columnFor("is_first", Type::of(Kind::Bool)), [&](View view) {
            std::vector<ExprPtr> same;
            same.reserve(key.size());
            for (const auto& part : key) {
                same.push_back(rawSql({"", fmt::format(" = {}", keySql(table_.source(), {part}))},
                                      {ofFirst(part, number, view)}, Type::of(Kind::Bool)));
            }
            return allOf(std::move(same));
        });
        derived_tables_.push_back(derived.finish(fmt::format("survivors{}", number), dialect_));
    }

    void addStaging() {
        const auto copy = stagingCopy(table_, tables_);
        auto& derived = derived_tables_.emplace_back(derivedBy("stage", copy, Refresh::Way::Overwrite, dialect_));
        // Values that are computed in rounds are mended after the cut-over, so what they read need not be followed.
        auto steady = copy;
        std::erase_if(steady.columns, [&](const CopiedColumn& each) {
            const auto is_computed = [&](const PropertyPlan& planned) {
                return planned.pair.recompute == Recompute::InRounds && planned.pair.to->column &&
                       stagedName(*planned.pair.to->column) == each.column.name;
            };
            return std::ranges::any_of(table_.properties, is_computed);
        });
        const auto followed = derivedBy("", steady, Refresh::Way::Overwrite, dialect_);
        derived.watched = followed.watched;
        derived.comparable = followed.comparable;
        std::erase_if(derived.comparable->columns, [](const CopiedColumn& each) {
            return each.value && formula::contains(each.value, [](const auto& node) {
                       return isOperation(node, formula::Op::ServerSql) && node.operands.size() == 1;
                   });
        });
    }

    const TablePlan& table_;
    const TablePair& pair_;
    const TablePlans& tables_;
    const SchemaDiff& diff_;
    const Request& request_;
    const sql::Dialect& dialect_;
    std::vector<DerivedTable> derived_tables_;
};

}  // namespace

std::vector<DerivedTable> derivedTablesOf(const TablePlan& table, const TablePlans& tables, const SchemaDiff& diff,
                                          const Request& request) {
    return DerivedTablePlanner(table, tables, diff, request).run();
}

DerivedTable derivedBy(std::string id, RowCopy copy, Refresh::Way way, const sql::Dialect& dialect) {
    DerivedTable derived{.id = std::move(id), .comparable = copy};
    std::erase_if(derived.comparable->columns,
                  [](const CopiedColumn& each) { return each.value && formula::isVolatile(each.value); });
    for (const auto& column : copy.columns) {
        if (!column.value) continue;
        for (const auto& field : formula::fieldsOf(column.value)) {
            if (auto watched = watchedPart(field, copy.key)) derived.watched.push_back(std::move(*watched));
        }
    }
    auto insert = copy.insertSql(dialect, derived.aliases, nullptr, way == Refresh::Way::Overwrite);
    derived.refresh = {std::move(copy), way, std::move(insert)};
    return derived;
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
