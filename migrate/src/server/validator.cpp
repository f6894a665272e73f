#include "migrate/src/server/validator.hpp"

#include <fmt/format.h>
#include <algorithm>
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
        if (kind == LossKind::Clamped && shown.old_value->type.kind == Kind::Bool && isColumn(*shown.old_value))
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
        std::vector<ExprPtr> values;
        for (const auto& part : validation_.key) values.push_back(formula::column(part.column, part.type));
        for (const auto& value : {shown.old_value, shown.new_value})
            values.push_back(value ? abridged(value) : nullOf(textType()));
        std::vector<std::string> columns;
        std::vector<formula::Type> types;
        for (const auto& value : values) {
            columns.push_back(select.write(value));
            types.push_back(value->type);
        }
        const auto order = validation_.key.empty() ? "" : " ORDER BY " + keySql(validation_.physical, validation_.key);
        std::vector<Sample> samples;
        connection_.eachRow(fmt::format("SELECT {}{} WHERE {}{} LIMIT {}", fmt::join(columns, ", "), select.from(),
                                        where, order, max_samples),
                            types, [&](std::vector<Value>& row) {
                                auto& sample = samples.emplace_back();
                                for (const auto& part : validation_.key)
                                    sample.key.emplace_back(part.property, row[sample.key.size()]);
                                sample.old_value = unwrapped(row[row.size() - 2]);
                                sample.new_value = unwrapped(row.back());
                            });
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

}  // namespace remold::migration
