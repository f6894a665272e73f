#include "migrate/src/server/validator.hpp"

#include <fmt/format.h>
#include <algorithm>
#include "formula/src/values/json_text.hpp"
#include "migrate/src/steps/validation_sql.hpp"

namespace remold::migration {
namespace {

using formula::Kind;
using formula::LossKind;

constexpr std::size_t max_samples = 5;

/// The rows that one test has found.
class Tally {
public:
    void add(std::uint64_t count, const Position& sample, const RowKey& key) {
        rows += count;
        const auto before = [&](const Position& a, const Position& b) {
            for (std::size_t i = 0; i < key.size(); ++i) {
                if (a[i] == b[i]) continue;
                if (key[i].type.isNumber() && std::stold(a[i]) != std::stold(b[i]))
                    return std::stold(a[i]) < std::stold(b[i]);
                return a[i] < b[i];
            }
            return false;
        };
        samples.insert(std::ranges::upper_bound(samples, sample, before), sample);
        if (samples.size() > max_samples) samples.pop_back();
    }

    std::uint64_t rows = 0;
    std::vector<Position> samples;
};

/// Reads rows as samples: their key, and an old and a new value.
class SampleReader {
public:
    SampleReader(const Validation& validation, const Shown& shown, bool in_full, RowKey whole_row = {})
        : with_(validation.with), key_(validation.key), whole_row_(std::move(whole_row)) {
        for (const auto& part : key_) values_.push_back(formula::column(part.column, part.type));
        for (const auto& value : {shown.old_value, shown.new_value})
            values_.push_back(!value ? nullOf(textType()) : in_full ? value : abridged(value));
        for (const auto& part : whole_row_) values_.push_back(formula::column(part.column, part.type));
    }

    /// The select list, which can be that of a derived table.
    std::string columns(RowSelect& select) const {
        std::vector<std::string> list;
        for (const auto& value : values_)
            list.push_back(fmt::format("{} AS _remold_{}", select.writeWhole(value), list.size()));
        return fmt::to_string(fmt::join(list, ", "));
    }

    /// `query` selects columns(), and then a number, which `visit` gets too.
    void read(Connection& connection, const std::string& query, const std::function<void(Sample, int)>& visit) const {
        std::vector<formula::Type> types;
        for (const auto& value : values_) types.push_back(value->type);
        types.push_back(formula::Type::integer());
        connection.eachRow(with_ + query, types,
                           [&](std::vector<Value>& row) { visit(sampleIn(row), row.back().as<int>()); });
    }

private:
    Sample sampleIn(const std::vector<Value>& row) const {
        Sample sample{{}, unwrapped(row[key_.size()]), unwrapped(row[key_.size() + 1])};
        for (const auto& part : key_) sample.key.emplace_back(part.property, row[sample.key.size()]);
        std::vector<std::pair<std::string_view, std::string>> members;
        for (const auto& part : whole_row_)
            members.emplace_back(part.property, formula::toJson(row[key_.size() + 2 + members.size()]));
        if (!members.empty()) sample.old_value = Json{formula::jsonObject(members)};
        return sample;
    }

    std::string with_;
    RowKey key_;
    RowKey whole_row_;
    std::vector<ExprPtr> values_;
};

class Validator {
public:
    Validator(Connection& connection, const Validation& validation, Report& report)
        : connection_(connection), validation_(validation), report_(report) {}

    std::uint64_t scanRows() {
        const auto& key = validation_.key;
        const auto losses = validation_.losses.size();
        std::map<std::pair<std::size_t, int>, Tally> tallies;
        std::uint64_t total = 0;
        connection_.eachRow(outcomesSql(validation_, connection_.dialect(), nullptr), [&](const sql::TextRow& row) {
            const auto count = std::stoull(*row[key.size()]);
            total += count;
            for (std::size_t test = 0; test < losses + validation_.rules.size(); ++test) {
                const int outcome = std::stoi(row[key.size() + 1 + test].value_or("0"));
                if (outcome != 0) tallies[{test, outcome}].add(count, positionIn(row, key), key);
            }
        });
        for (const auto& [found, tally] : tallies) {
            if (found.first < losses) {
                addLoss(validation_.losses[found.first], static_cast<LossKind>(found.second), tally);
            } else {
                addViolation(found.first, tally);
            }
        }
        return total;
    }

    void scanUnique(const UniqueTest& test) {
        Violation violation = test.violation;
        std::vector<sql::TextRow> duplicates;
        connection_.eachRow(duplicatesSql(validation_, test, connection_.dialect(), nullptr),
                            [&](const sql::TextRow& row) {
                                violation.rows += std::stoull(*row.back());
                                if (duplicates.size() < max_samples / 2) duplicates.push_back(row);
                            });
        for (const auto& duplicate : duplicates) {
            RowSelect select(validation_, connection_.dialect());
            std::vector<std::string> conditions;
            for (std::size_t i = 0; i < test.values.size(); ++i) {
                conditions.push_back(fmt::format("{} = {}", select.indexedSql(test, i),
                                                 literalSql(*duplicate[i], test.values[i]->type)));
            }
            auto samples = fetch(select, test.shown, fmt::to_string(fmt::join(conditions, " AND ")));
            violation.samples.insert(violation.samples.end(), samples.begin(), samples.end());
        }
        if (violation.rows != 0) report_.violations.push_back(std::move(violation));
    }

private:
    void addLoss(const LossTest& test, LossKind kind, const Tally& tally) {
        RowSelect select(validation_, connection_.dialect());
        const auto where = validation_.key.empty()
                               ? fmt::format("{} = {}", select.write(test.kind), static_cast<int>(kind))
                               : among(tally);
        auto shown = test.shown;
        // Show a clamped bool as its TINYINT(1) value, such as 5, since that is what is lost.
        if (kind == LossKind::Clamped && shown.old_value && shown.old_value->type.kind == Kind::Bool &&
            isColumn(*shown.old_value))
            shown.old_value = fieldExpr(std::get<formula::Field>(shown.old_value->node), formula::Type::integer(8));
        report_.losses.push_back(
            {validation_.table, test.property, lossName(kind), tally.rows, fetch(select, shown, where)});
    }

    void addViolation(std::size_t number, const Tally& tally) {
        const auto& test = validation_.rules[number - validation_.losses.size()];
        RowSelect select(validation_, connection_.dialect());
        const auto where = validation_.key.empty() ? select.brokenSql(test, number) : among(tally);
        auto& violation = report_.violations.emplace_back(test.violation);
        violation.rows = tally.rows;
        violation.samples = fetch(select, test.shown, where);
    }

    std::string among(const Tally& tally) const {
        std::string sql;
        for (const auto& position : tally.samples) {
            sql += fmt::format("{}({})", sql.empty() ? "" : " OR ",
                               atSql(validation_.physical, validation_.key, position));
        }
        return sql;
    }

    std::vector<Sample> fetch(RowSelect& select, const Shown& shown, const std::string& where) {
        const SampleReader reader(validation_, shown, false);
        const auto columns = reader.columns(select);
        const auto order = validation_.key.empty() ? "" : " ORDER BY " + keySql(validation_.physical, validation_.key);
        std::vector<Sample> samples;
        reader.read(
            connection_,
            fmt::format("SELECT {}, 0{} AND ({}){} LIMIT {}", columns, select.from(), where, order, max_samples),
            [&](Sample sample, int /*kind*/) { samples.push_back(std::move(sample)); });
        return samples;
    }

    Connection& connection_;
    const Validation& validation_;
    Report& report_;
};

}  // namespace

std::optional<std::uint64_t> runValidation(Connection& connection, const Validation& validation, Report& report) {
    Validator validator(connection, validation, report);
    std::optional<std::uint64_t> rows;
    if (!validation.losses.empty() || !validation.rules.empty()) rows = validator.scanRows();
    for (const auto& test : validation.uniques) validator.scanUnique(test);
    return rows;
}

void eachAffected(Connection& connection, const Validation& validation,
                  const std::function<void(const AffectedValue&)>& visit) {
    const auto& dialect = connection.dialect();
    for (const auto& test : validation.losses) {
        RowSelect select(validation, dialect);
        const SampleReader reader(validation, test.shown, true, test.whole_row);
        const auto columns = reader.columns(select);
        const auto kind = select.write(test.kind);
        reader.read(connection, fmt::format("SELECT {0}, {1}{2} AND {1} <> 0", columns, kind, select.from()),
                    [&](Sample sample, int code) {
                        visit({.table = validation.table,
                               .property = test.property,
                               .kind = lossName(static_cast<LossKind>(code)),
                               .row = std::move(sample)});
                    });
    }
    const auto breaking = [&](const Violation& rule) {
        return [&](Sample sample, int /*count*/) {
            visit({.table = rule.table, .property = rule.property, .kind = rule.rule, .row = std::move(sample)});
        };
    };
    for (const auto& test : validation.rules) {
        RowSelect select(validation, dialect);
        const SampleReader reader(validation, test.shown, true);
        const auto columns = reader.columns(select);
        const auto broken = select.brokenSql(test, 0);
        reader.read(connection, fmt::format("SELECT {}, 0{} AND {}", columns, select.from(), broken),
                    breaking(test.violation));
    }
    for (const auto& test : validation.uniques) {
        RowSelect select(validation, dialect);
        const SampleReader reader(validation, test.shown, true);
        const auto columns = reader.columns(select);
        std::vector<std::string> values;
        for (std::size_t i = 0; i < test.values.size(); ++i) values.push_back(select.indexedSql(test, i));
        reader.read(
            connection,
            fmt::format("SELECT * FROM (SELECT {}, COUNT(*) OVER (PARTITION BY {}) AS equals{} AND {} IS NOT NULL) AS "
                        "counted WHERE equals > 1",
                        columns, fmt::join(values, ", "), select.from(), fmt::join(values, " IS NOT NULL AND ")),
            breaking(test.violation));
    }
}

}  // namespace remold::migration
