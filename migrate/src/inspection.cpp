#include "migrate/src/inspection.hpp"

#include <algorithm>
#include <array>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "migrate/src/link.hpp"
#include "query/src/quote.hpp"
#include "query/src/sql_convert.hpp"
#include "query/src/sql_writer.hpp"
#include "query/src/stable_hash.hpp"

namespace remold::migration {
namespace {

using formula::Kind;
using formula::LossKind;
using sql::quoteName;

constexpr std::size_t max_samples = 5;
constexpr std::uint32_t max_sample_characters = 1000;
/// A group yields its first row. Spreading the rows over buckets gives several samples from the one scan.
constexpr int sample_buckets = 61;

/// One SELECT over the inspected table.
class Select {
public:
    Select(const Inspection& inspection, const sql::Dialect& dialect)
        : inspection_(inspection),
          dialect_(dialect),
          writer_(dialect, quoteName(inspection.physical), sql::SqlWriter::Paths::Lockable) {}

    std::string write(const ExprPtr& expr) { return writer_.write(expr); }

    std::string brokenSql(const RuleTest& rule, std::size_t number) {
        if (!rule.parent) return fmt::format("({} IS FALSE)", write(rule.condition));
        const auto alias =
            fmt::format("_remold_parent_{}", sql::stableHash({inspection_.physical, std::to_string(number)}));
        sql::SqlWriter parent(dialect_, quoteName(alias), sql::SqlWriter::Paths::Lockable);
        std::vector<std::string> values;
        std::vector<std::string> keys;
        for (const auto& key : rule.parent->keys) {
            const auto value = write(rule.parent->values[keys.size()]);
            const auto collation = key->type.collation.empty() ? sql::text_collation : key->type.collation;
            const auto collated = [&](const std::string& sql) {
                return key->type.kind == Kind::String ? sql::collatedSql(sql, collation) : sql;
            };
            values.push_back(collated(value));
            keys.push_back(collated(parent.write(key)));
        }
        aliases_[alias] = rule.parent->table;
        for (const auto& join : parent.joins()) aliases_[join.alias] = join.table;
        return fmt::format("({} IS NOT NULL AND ({}) NOT IN (SELECT {} FROM {} AS {}{} WHERE {} IS NOT NULL))",
                           fmt::join(values, " IS NOT NULL AND "), fmt::join(values, ", "), fmt::join(keys, ", "),
                           quoteName(rule.parent->table), quoteName(alias), parent.joinClauses(),
                           fmt::join(keys, " IS NOT NULL AND "));
    }

    /// One part of a unique index, as the index compares it.
    std::string indexedSql(const UniqueTest& test, std::size_t part) {
        auto sql = write(test.values[part]);
        if (test.parts[part].prefix != 0) sql = fmt::format("LEFT({}, {})", sql, test.parts[part].prefix);
        return test.collations[part].empty() ? sql : sql::collatedSql(sql, test.collations[part]);
    }

    /// Call it last: it holds the joins of what was written.
    std::string from(Aliases* aliases = nullptr) {
        for (const auto& join : writer_.joins()) aliases_[join.alias] = join.table;
        if (aliases != nullptr) aliases->merge(aliases_);
        // In key order, so that the samples are the same each time.
        return " FROM " + byKeySql(inspection_.physical, inspection_.key) + writer_.joinClauses();
    }

private:
    const Inspection& inspection_;
    sql::Dialect dialect_;
    sql::SqlWriter writer_;
    Aliases aliases_;
};

std::string positions(std::size_t first, std::size_t count) {
    std::string list;
    for (std::size_t i = 0; i < count; ++i) list += (i == 0 ? "" : ", ") + std::to_string(first + i);
    return list;
}

/// The key, the count, each test's outcome, and the bucket. Grouping evaluates each test once a row.
std::string outcomesSql(const Inspection& inspection, const sql::Dialect& dialect, Aliases* aliases) {
    Select select(inspection, dialect);
    std::vector<std::string> groups;
    for (const auto& test : inspection.losses) groups.push_back(select.write(test.kind));
    for (const auto& test : inspection.rules) groups.push_back(select.brokenSql(test, groups.size()));
    const auto key = keySql(inspection.physical, inspection.key);
    if (inspection.key.size() == 1 && inspection.key.front().type.kind == Kind::Int) {
        groups.push_back(fmt::format("{} % {}", key, sample_buckets));
    } else if (!key.empty()) {
        groups.push_back(fmt::format("CRC32(CONCAT_WS(_binary',', {})) % {}", key, sample_buckets));
    }
    return fmt::format("SELECT {}COUNT(*), {}{} GROUP BY {} ORDER BY NULL",
                       key.empty() ? "" : positionSql(inspection.physical, inspection.key) + ", ",
                       fmt::join(groups, ", "), select.from(aliases),
                       positions(inspection.key.size() + 2, groups.size()));
}

/// The values that more than one row has, and how many.
std::string duplicatesSql(const Inspection& inspection, const UniqueTest& test, const sql::Dialect& dialect,
                          Aliases* aliases) {
    Select select(inspection, dialect);
    std::vector<std::string> values;
    values.reserve(test.values.size());
    for (std::size_t i = 0; i < test.values.size(); ++i) values.push_back(select.indexedSql(test, i));
    return fmt::format("SELECT {}, COUNT(*){} WHERE {} IS NOT NULL GROUP BY {} HAVING COUNT(*) > 1",
                       fmt::join(values, ", "), select.from(aliases), fmt::join(values, " IS NOT NULL AND "),
                       positions(1, values.size()));
}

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

class Inspector {
public:
    Inspector(Link& link, const Inspection& inspection, Report& report)
        : link_(link), inspection_(inspection), report_(report) {}

    std::uint64_t scanRows() {
        const auto& key = inspection_.key;
        const auto losses = inspection_.losses.size();
        std::map<std::pair<std::size_t, int>, Tally> tallies;
        std::uint64_t total = 0;
        link_.eachRow(outcomesSql(inspection_, link_.dialect(), nullptr), [&](const sql::TextRow& row) {
            const auto count = std::stoull(*row[key.size()]);
            total += count;
            for (std::size_t test = 0; test < losses + inspection_.rules.size(); ++test) {
                const int outcome = std::stoi(row[key.size() + 1 + test].value_or("0"));
                if (outcome != 0) tallies[{test, outcome}].add(count, positionIn(row, key), key);
            }
        });
        for (const auto& [found, tally] : tallies) {
            if (found.first < losses) {
                addLoss(inspection_.losses[found.first], static_cast<LossKind>(found.second), tally);
            } else {
                addViolation(found.first, tally);
            }
        }
        return total;
    }

    void scanUnique(const UniqueTest& test) {
        Violation violation = test.violation;
        std::vector<sql::TextRow> duplicates;
        link_.eachRow(duplicatesSql(inspection_, test, link_.dialect(), nullptr), [&](const sql::TextRow& row) {
            violation.rows += std::stoull(*row.back());
            if (duplicates.size() < max_samples / 2) duplicates.push_back(row);
        });
        for (const auto& duplicate : duplicates) {
            Select select(inspection_, link_.dialect());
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
        Select select(inspection_, link_.dialect());
        const auto where = inspection_.key.empty()
                               ? fmt::format("{} = {}", select.write(test.kind), static_cast<int>(kind))
                               : among(tally);
        auto shown = test.shown;
        // What a bool loses is the 5 in its TINYINT(1).
        if (kind == LossKind::Clamped && shown.old_value->type.kind == Kind::Bool && isColumn(*shown.old_value))
            shown.old_value = fieldExpr(std::get<formula::Field>(shown.old_value->node), formula::Type::integer(8));
        report_.losses.push_back(
            {inspection_.table, test.property, lossName(kind), tally.rows, fetch(select, shown, where)});
    }

    void addViolation(std::size_t number, const Tally& tally) {
        const auto& test = inspection_.rules[number - inspection_.losses.size()];
        Select select(inspection_, link_.dialect());
        const auto where = inspection_.key.empty() ? select.brokenSql(test, number) : among(tally);
        auto& violation = report_.violations.emplace_back(test.violation);
        violation.rows = tally.rows;
        violation.samples = fetch(select, test.shown, where);
    }

    std::string among(const Tally& tally) const {
        std::string sql;
        for (const auto& position : tally.samples) {
            sql += fmt::format("{}({})", sql.empty() ? "" : " OR ",
                               atSql(inspection_.physical, inspection_.key, position));
        }
        return sql;
    }

    std::vector<Sample> fetch(Select& select, const Shown& shown, const std::string& where) {
        std::vector<ExprPtr> values;
        for (const auto& part : inspection_.key) values.push_back(formula::column(part.column, part.type));
        for (const auto& value : {shown.old_value, shown.new_value})
            values.push_back(value ? abridged(value) : nullOf(textType()));
        std::vector<std::string> columns;
        std::vector<formula::Type> types;
        for (const auto& value : values) {
            columns.push_back(select.write(value));
            types.push_back(value->type);
        }
        const auto order = inspection_.key.empty() ? "" : " ORDER BY " + keySql(inspection_.physical, inspection_.key);
        std::vector<Sample> samples;
        link_.eachRow(fmt::format("SELECT {}{} WHERE {}{} LIMIT {}", fmt::join(columns, ", "), select.from(), where,
                                  order, max_samples),
                      types, [&](std::vector<Value>& row) {
                          auto& sample = samples.emplace_back();
                          for (const auto& part : inspection_.key)
                              sample.key.emplace_back(part.property, row[sample.key.size()]);
                          sample.old_value = unwrapped(row[row.size() - 2]);
                          sample.new_value = unwrapped(row.back());
                      });
        return samples;
    }

    Link& link_;
    const Inspection& inspection_;
    Report& report_;
};

}  // namespace

std::vector<std::string> scanSql(const Inspection& inspection, const sql::Dialect& dialect, Aliases* aliases) {
    std::vector<std::string> statements;
    if (!inspection.losses.empty() || !inspection.rules.empty()) {
        statements.push_back(outcomesSql(inspection, dialect, aliases));
    }
    for (const auto& test : inspection.uniques) statements.push_back(duplicatesSql(inspection, test, dialect, aliases));
    return statements;
}

std::optional<std::uint64_t> inspect(Link& link, const Inspection& inspection, Report& report) {
    Inspector inspector(link, inspection, report);
    std::optional<std::uint64_t> rows;
    if (!inspection.losses.empty() || !inspection.rules.empty()) rows = inspector.scanRows();
    for (const auto& test : inspection.uniques) inspector.scanUnique(test);
    return rows;
}

std::string lossName(LossKind kind) {
    static constexpr std::array names = {"respelled", "unconvertible", "filled", "clamped",
                                         "rounded",   "truncated",     "dropped"};
    return names.at(static_cast<std::size_t>(kind));
}

ExprPtr abridged(const ExprPtr& value) {
    auto limit = textType();
    limit.max_chars = max_sample_characters;
    if (value->type.kind == Kind::String) return formula::convert(value, limit);
    if (value->type.kind != Kind::Json) return value;
    return ifElse(isZero(formula::lossOf(value, limit)), value,
                  formula::convert(formula::convert(value, limit), jsonType()));
}

Value unwrapped(Value value) {
    const auto* json = std::get_if<Json>(&value.data());
    if (json == nullptr) return value;
    const auto parsed = nlohmann::json::parse(json->text, nullptr, false);
    if (parsed.is_string()) return parsed.get<std::string>();
    if (parsed.is_boolean()) return parsed.get<bool>();
    if (parsed.is_number_unsigned()) return parsed.get<std::uint64_t>();
    if (parsed.is_number_integer()) return parsed.get<std::int64_t>();
    return parsed.is_null() ? Value() : value;
}

}  // namespace remold::migration
