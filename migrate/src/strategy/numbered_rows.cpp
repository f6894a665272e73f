#include "migrate/src/strategy/numbered_rows.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/convert/baselines.hpp"
#include "migrate/src/convert/lookups.hpp"
#include "migrate/src/convert/row_filter.hpp"
#include "migrate/src/table/ddl.hpp"
#include "query/src/computed/derivations.hpp"
#include "query/src/sql/quote.hpp"
#include "query/src/sql/writer.hpp"

namespace remold::migration {
namespace {

using sql::quoteName;

/// The highest number in a table says nothing of those that deleted rows had, and their kept values still have. So each
/// run after the first to number a table gives out numbers from a range of its own.
constexpr std::uint64_t numbers_a_run = 1'000'000'000'000;
const schema::Property probe{.type = bytesType()};

/// With the old table's types, and none of its rules.
Layout layoutWith(const TablePlan& table, const std::function<bool(const std::string&)>& is_wanted) {
    const std::string number(row_number);
    Layout layout{.name = table.source(), .columns = {{.name = number, .type = "bigint unsigned", .nullable = false}}};
    for (const auto& old : table.from.columns) {
        if (old.name != number && is_wanted(old.name))
            layout.columns.push_back({.name = old.name, .type = old.type, .collation = old.collation});
    }
    return layout;
}

std::vector<std::string> copiedColumns(const Layout& layout) {
    std::vector<std::string> names;
    for (const auto& column : std::span(layout.columns).subspan(1)) names.push_back(column.name);
    return names;
}

/// A FROM clause that pairs the table's rows with those of its baseline that have the same bytes, one to one.
std::string withEqualRows(const TablePlan& table, const std::string& baseline, const Request& request) {
    std::vector<std::string> values;
    for (const auto& column : wholeRow(*table.pair->from))
        values.push_back(fmt::format("COALESCE(SHA2(CAST({} AS BINARY), 224), '')", quoteName(column.column)));
    const auto hash = fmt::format("UNHEX(SHA2(CONCAT_WS(',', {}), 224))", fmt::join(values, ", "));
    const bool marks_rows =
        request.setAside().baselines.at(table.physical()).columns.contains(std::string(put_back_column));
    return fmt::format(
        "(SELECT {0}{1}, {2} AS _remold_hash, ROW_NUMBER() OVER (PARTITION BY {2}) AS _remold_place FROM {3}) AS today "
        "LEFT JOIN (SELECT {4} AS {5}, {2} AS _remold_hash, ROW_NUMBER() OVER (PARTITION BY {2} ORDER BY {6}{4}) AS "
        "_remold_place FROM {7}) AS earlier USING (_remold_hash, _remold_place)",
        nameList(copiedColumns(layoutWith(table, [](const std::string&) { return true; }))),
        table.live.numbered ? fmt::format(", {}", row_number) : "", hash, quoteName(table.physical()), row_number,
        equal_row_column, marks_rows ? fmt::format("{}, ", put_back_column) : "", quoteName(baseline));
}

/// What tells the rows of the new table apart, as a matchKey().
ExprPtr newValuesOf(const TablePlan& table, const Request& request) {
    std::vector<std::pair<ExprPtr, const schema::Property*>> values;
    for (const auto& planned : table.properties) {
        if (planned.pair.looksUp()) {
            values.emplace_back(probeOf(planned.pair, *table.pair, request), &probe);
        } else if (planned.pair.readsOldRow()) {
            values.emplace_back(planned.rule.fresh ? planned.rule.fresh : planned.rule.value, planned.pair.to);
        }
    }
    auto key = matchKey(values, true);
    if (formula::isVolatile(key))
        request.to.model().fail(
            table.pair->to->span,
            "a @distinct table cannot take a value from the clock or chance by @convert; use @default");
    return key;
}

/// The old property that tells texts apart which the new one does not; nullptr if there is none.
const schema::Property* finerProperty(const PropertyPair& pair, const TablePlan& table, const SchemaDiff& diff,
                                      const Request& request) {
    const auto formulas = formulasOf(pair, *table.pair, diff, request);
    return formulas.size() == 1 && !pair.looksUp() ? mergedBy(*pair.to, formulas.front(), *table.pair->from) : nullptr;
}

std::string mergedColumn(const PropertyPair& pair, const TablePlan& table) {
    return fmt::format("_remold_merged{}", pair.to - table.pair->to->properties.data());
}

/// Writes the statement and the preview that find the different rows.
class DifferentRows {
public:
    DifferentRows(const TablePlan& table, const SchemaDiff& diff, const Request& request)
        : table_(table),
          pair_(*table.pair),
          diff_(diff),
          request_(request),
          key_(primaryKey(pair_.from_model->at(table.physical()))),
          writer_(request.dialect, quoteName(table.physical()), sql::SqlWriter::Paths::Lockable) {}

    DerivedTable derived() {
        const auto match = newValuesOf(table_, request_);
        chooseColumns(match);
        hash_ = writer_.write(match);
        if (const auto& condition = pair_.to->origin->condition)
            filter_ = " AND " + writer_.write(bindOverOldRow(*condition, "@from", pair_, request_));
        if (!pair_.earlierRows().empty()) filter_ += " AND " + writer_.write(isWrittenSince(pair_, diff_, request_));

        const auto& source = table_.physical();
        const auto& name = layout_.name;
        DerivedTable derived{
            .id = "distinct",
            .refresh = {{source, name, key_}, Refresh::Way::Append, insertSql()},
            .aliases = {{source, source}, {name, name}, {name + "_last", name}, {name + "_known", name}}};
        pathToEarlierRow(pair_, diff_, request_) ? startWithEarlierRows(derived) : preview(derived);
        for (const auto& join : writer_.joins()) derived.aliases[join.alias] = join.table;
        derived.layout = layout_;
        return derived;
    }

private:
    static constexpr std::string_view next_number =
        "ROW_NUMBER() OVER (ORDER BY found._remold_first, found._remold_match)";

    void chooseColumns(const ExprPtr& match) {
        auto formulas = sourceFormulas(pair_, diff_, request_);
        formulas.push_back(match);
        std::set<std::string> read;
        for (const auto& each : formulas) {
            for (const auto& field : formula::fieldsOf(each)) {
                for (const auto& on :
                     field.path.empty() ? decltype(formula::Join::on){{field.column, ""}} : field.path.front().on)
                    read.insert(on.first);
            }
        }
        layout_ = layoutWith(table_, [&](const std::string& name) { return read.contains(name); });
        columns_ = copiedColumns(layout_);
        layout_.key = {std::string(row_number)};
        layout_.columns.push_back({.name = "_remold_match", .type = std::string(match_key_type), .nullable = false});
        layout_.indexes.push_back({"_remold_match", {{"_remold_match"}}, true});
    }

    /// ", table.a, table.b"
    static std::string listOf(const std::string& table, const std::vector<std::string>& columns) {
        std::string list;
        for (const auto& name : columns) list += ", " + (table.empty() ? "" : quoteName(table) + ".") + quoteName(name);
        return list;
    }

    /// A group has the values of its first row, which in the order of the key is the same each time.
    RangeStatement groups(const std::string& more, const std::string& join, const std::string& test) const {
        const auto& source = table_.physical();
        return {fmt::format("(SELECT {} AS _remold_match, {} AS _remold_first{}{} FROM {}{}{} WHERE ", hash_,
                            key_.empty() ? "0" : fmt::format("MIN({})", keySql(source, {key_.front()})),
                            listOf(source, columns_), more, byKeySql(source, key_), writer_.joinClauses(), join),
                filter_ + test + " GROUP BY 1) AS found"};
    }

    RangeStatement insertSql() const {
        const auto& name = layout_.name;
        auto insert =
            groups("", fmt::format(" LEFT JOIN {0} AS {0}_known ON {0}_known._remold_match = {1}", name, hash_),
                   fmt::format(" AND {}_known.{} IS NULL", name, row_number));
        insert.head = fmt::format(
            "INSERT INTO {0} ({1}, _remold_match{2}) SELECT earlier.count + {3}, found._remold_match{4} FROM "
            "(SELECT GREATEST(COALESCE(MAX({1}), 0), {6}) AS count FROM {0} AS {0}_last) AS earlier JOIN {5}",
            name, row_number, listOf("", columns_), next_number, listOf("found", columns_), insert.head,
            table_.live.last_kept_id);
        return insert;
    }

    /// The groups of a preview, which also tell whether they merge texts. Adds those columns to `columns`.
    std::string previewGroups(std::vector<std::string>& columns) {
        std::string merges;
        for (const auto& planned : table_.properties) {
            const auto* finer = finerProperty(planned.pair, table_, diff_, request_);
            if (finer == nullptr) continue;
            const auto value = planned.rule.fresh ? planned.rule.fresh : planned.rule.value;
            merges += fmt::format(", COUNT(DISTINCT {}) > 1 AS {}", writer_.write(matchKey({{value, finer}})),
                                  columns.emplace_back(mergedColumn(planned.pair, table_)));
        }
        return groups(merges, "", "").over("TRUE");
    }

    void preview(DerivedTable& derived) {
        auto columns = columns_;
        const auto found = previewGroups(columns);
        derived.preview =
            fmt::format("SELECT {} AS {}{} FROM {}", next_number, row_number, listOf("found", columns), found);
    }

    /// What tells the earlier rows apart, as newValuesOf() does the old ones.
    ExprPtr earlierValues() const {
        std::vector<std::pair<ExprPtr, const schema::Property*>> values;
        for (const auto& pair : pair_.properties) {
            if (pair.looksUp() && pair.to->reference->table != pair_.name()) {
                const formula::Join to_target{lookupMap(pair, pair_, request_), {{*pair.to->column, "target"}}};
                values.emplace_back(formula::column("probe", bytesType(), {to_target}), &probe);
            } else if (pair.readsOldRow() && pair.to->isStored()) {
                values.emplace_back(sql::storedValue(*pair.to), pair.to);
            }
        }
        return matchKey(values, true);
    }

    /// Has the table begin with a row for each earlier one, so that it finds only those that are new.
    void startWithEarlierRows(DerivedTable& derived) {
        const auto earlier = pair_.earlierRows();
        const auto key = primaryKey(*pair_.to);
        std::vector<std::string> key_columns;
        auto& index = layout_.indexes.emplace_back(Index{.name = earlierKeyColumn(0), .unique = true});
        for (const auto& part : key) {
            const auto& model = table_.to.at(part.column);
            index.parts.push_back({key_columns.emplace_back(earlierKeyColumn(key_columns.size()))});
            layout_.columns.push_back({.name = key_columns.back(), .type = model.type, .collation = model.collation});
        }
        const auto counted = std::ranges::find_if(
            pair_.properties, [](const PropertyPair& each) { return each.to->auto_increment && !each.readsOldRow(); });
        const auto id =
            counted != pair_.properties.end() ? quoteName(earlier) + "." + quoteName(*counted->to->column) : "";

        sql::SqlWriter writer(request_.dialect, quoteName(earlier), sql::SqlWriter::Paths::Lockable);
        const auto hash = writer.write(earlierValues());
        const auto from = quoteName(earlier) + writer.joinClauses();
        derived.aliases[earlier] = earlier;
        for (const auto& join : writer.joins()) derived.aliases[join.alias] = join.table;

        // The application can have made rows equal. All but the first of those come in by the second statement.
        derived.seed = {.table = earlier, .key = key, .serial = true};
        for (const auto& match : {hash, std::string("UNHEX(SHA2(UUID(), 224))")}) {
            derived.seed->statements.push_back(
                {fmt::format("INSERT IGNORE INTO {} ({}, _remold_match{}) SELECT {}, {}, {} FROM {} WHERE ",
                             layout_.name, row_number, listOf("", key_columns), id.empty() ? "UUID_SHORT()" : id, match,
                             keySql(earlier, key), from)});
        }

        auto columns = columns_;
        const auto found = previewGroups(columns);
        std::string old_nulls;
        for (auto count = columns.size(); count > 0; --count) old_nulls += ", NULL";
        std::string keys;
        std::string key_nulls;
        for (std::size_t i = 0; i < key.size(); ++i) {
            keys += fmt::format(", {} AS {}", keySql(earlier, {key[i]}), key_columns[i]);
            key_nulls += fmt::format(", NULL AS {}", key_columns[i]);
        }
        const auto last = id.empty() ? "COUNT(*)" : fmt::format("COALESCE(MAX({}), 0)", id);
        derived.preview = fmt::format(
            "SELECT (SELECT GREATEST({0}, {1}) FROM {2}) + {3} AS {4}{5}{6} FROM {7} "
            "LEFT JOIN (SELECT DISTINCT {8} AS hash FROM {9}) AS known ON known.hash = found._remold_match "
            "WHERE known.hash IS NULL UNION ALL SELECT {10}{11}{12} FROM {2}",
            last, table_.live.last_kept_id, quoteName(earlier), next_number, row_number, listOf("found", columns),
            key_nulls, found, hash, from, id.empty() ? "ROW_NUMBER() OVER ()" : id, old_nulls, keys);
    }

    const TablePlan& table_;
    const TablePair& pair_;
    const SchemaDiff& diff_;
    const Request& request_;
    RowKey key_;  ///< Of the table that it is filled from.
    sql::SqlWriter writer_;
    Layout layout_;
    std::vector<std::string> columns_;  ///< Those of the old row.
    std::string hash_;
    std::string filter_;
};

}  // namespace

DerivedTable numberedRows(const TablePlan& table, const Request& request) {
    auto layout = layoutWith(table, [](const std::string&) { return true; });
    const std::string number(row_number);
    auto columns = nameList(copiedColumns(layout));
    layout.indexes.push_back({number, {{number}}});
    // Rows that are dropped, or come back, take their numbers along.
    const bool meets_others = table.live.numbered || table.filter || table.returning;
    auto next = meets_others ? fmt::format("{} + {}", table.run * numbers_a_run, request.dialect.rowCounter())
                             : request.dialect.rowCounter();
    if (table.live.numbered) next = fmt::format("COALESCE({}, {})", number, next);

    Aliases aliases = {{table.physical(), table.physical()}, {layout.name, layout.name}};
    auto from = quoteName(table.physical());
    if (const auto join = joinToBaseline(*table.pair, request); join && join->on.front().first == equal_row_column) {
        from = withEqualRows(table, join->table, request);
        columns += fmt::format(", {}", equal_row_column);
        layout.columns.push_back({.name = std::string(equal_row_column), .type = "bigint unsigned"});
        aliases[join->table] = join->table;
    }
    const auto select = fmt::format("SELECT {} AS {}, {} FROM {}", next, number, columns, from);
    const RangeStatement insert{
        fmt::format("INSERT INTO {} ({}, {}) {} WHERE ", quoteName(layout.name), number, columns, select)};
    return {.id = "number",
            .layout = layout,
            .refresh = {{table.physical(), layout.name}, Refresh::Way::Append, insert},
            .aliases = std::move(aliases),
            .preview = select};
}

DerivedTable differentRows(const TablePlan& table, const SchemaDiff& diff, const Request& request) {
    return DifferentRows(table, diff, request).derived();
}

ExprPtr isMerged(const PropertyPair& pair, const TablePlan& table, const SchemaDiff& diff, const Request& request) {
    if (!table.pair->isDistinct() || finerProperty(pair, table, diff, request) == nullptr) return nullptr;
    return isTrue(formula::column(mergedColumn(pair, table), formula::Type::of(formula::Kind::Bool).orNull()));
}

}  // namespace remold::migration
