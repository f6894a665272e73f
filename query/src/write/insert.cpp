#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "query/src/compile/select.hpp"
#include "query/src/computed/recompute.hpp"
#include "query/src/sql/quote.hpp"
#include "query/src/write/data_document.hpp"
#include "query/src/write/tracked_insert.hpp"
#include "query/src/write/write.hpp"

namespace remold::sql {
namespace {

using formula::excerpt;
using formula::ExprPtr;
using schema::Property;

// Past a few hundred rows a statement gains nothing, and only takes longer to prepare.
constexpr std::size_t max_batch_rows = 500;
constexpr std::size_t max_placeholders = 65'535;
// Well below the smallest default of max_allowed_packet, which is MariaDB's 16 MiB.
constexpr std::size_t max_batch_bytes = std::size_t{1} << 20U;

std::size_t wireSize(const Value& value) {
    constexpr std::size_t fixed = 16;
    if (const auto* text = std::get_if<std::string>(&value.data())) return fixed + text->size();
    if (const auto* json = std::get_if<Json>(&value.data())) return fixed + json->text.size();
    if (const auto* number = std::get_if<Decimal>(&value.data())) return fixed + number->text().size();
    const auto* parts = std::get_if<Value::List>(&value.data());
    return parts == nullptr || parts->empty() ? fixed : wireSize(parts->front()) * 2;
}

/// Turns records into whole rows: one checked value for each of the table's properties.
class RowCompleter {
public:
    RowCompleter(Session& session, const schema::Table& table, bool foresees)
        : session_(session), table_(table), foresees_(foresees), defaults_(table.properties.size()) {}

    /// `rows_left` counts this record too.
    std::vector<Value>& complete(const Record& record, std::size_t rows_left) {
        row_.assign(table_.properties.size(), Value());
        given_.assign(table_.properties.size(), false);
        for (const auto& [name, value] : record) {
            const auto& property = writableProperty(table_, name);
            const auto position = static_cast<std::size_t>(&property - table_.properties.data());
            if (given_[position]) throw ValueError(fmt::format("property {} is given twice", excerpt(name)));
            given_[position] = true;
            if (!property.auto_increment || !value.isNull()) row_[position] = schema::fitValue(property, value);
        }
        for (std::size_t i = 0; i < row_.size(); ++i) {
            if (!given_[i]) row_[i] = valueForOmitted(i, rows_left);
        }
        if (foresees_) foresee(session_, table_, row_, given_);
        return row_;
    }

    /// The `_overrides` of the last row.
    Value overrides() const {
        DataDocument document;
        for (std::size_t i = 0; i < given_.size(); ++i) {
            if (given_[i] && table_.properties[i].formula) document.add(table_.properties[i], true);
        }
        return document.take();
    }

private:
    struct Default {
        ExprPtr formula;
        std::vector<Value> drawn;
    };

    Value valueForOmitted(std::size_t position, std::size_t rows_left) {
        const auto& property = table_.properties[position];
        if (property.auto_increment || !property.isStored() || !property.sql.generated.empty()) return {};
        // An empty list, which no property can hold, stands for a default that only the server knows.
        if (!property.sql.default_value.empty()) return Value::List();
        if (property.default_value) return nextDefault(property, defaults_[position], rows_left);
        if (property.type.nullable) return {};
        if (property.derivation != schema::Derivation::None)
            return schema::fitValue(property, falsyValue(property.type));
        throw ValueError(
            fmt::format("property {} is required and has no @default; give it a value", excerpt(property.name)));
    }

    /// Fetches the values of a default such as UUID() from the server for many rows in one round trip.
    Value nextDefault(const Property& property, Default& source, std::size_t rows_left) {
        if (!source.formula) source.formula = schema::defaultOf(session_.model(), property);
        if (const auto* literal = std::get_if<formula::Literal>(&source.formula->node)) return literal->value;
        if (source.drawn.empty()) {
            constexpr std::size_t max_drawn = 100;
            source.drawn = evaluate(session_.connection(), std::vector(std::min(rows_left, max_drawn), source.formula));
            std::ranges::reverse(source.drawn);
        }
        auto value = std::move(source.drawn.back());
        source.drawn.pop_back();
        return schema::fitValue(property, std::move(value));
    }

    Session& session_;
    const schema::Table& table_;
    bool foresees_;
    std::vector<Default> defaults_;
    std::vector<Value> row_;
    std::vector<bool> given_;
};

/// Collects rows, and sends as many in each INSERT as the server's limits allow.
class Batch {
public:
    /// `new_rows`, unless nullptr, is told of each row added and each statement sent.
    Batch(Connection& connection, const schema::Table& table, NewRows* new_rows, std::string_view ending)
        : connection_(connection), table_(table), new_rows_(new_rows), ending_(ending) {
        for (const auto& property : table.properties) {
            if (property.column)
                columns_.push_back(
                    {quoteName(*property.column), property.default_value || !property.sql.default_value.empty()});
        }
        if (table.hasData()) columns_.push_back({quoteName(schema::data_column)});
        if (table.hasOverrides()) columns_.push_back({quoteName(schema::overrides_column)});
    }

    /// Moves the values out of `row`.
    void add(std::vector<Value>& row, Value overrides) {
        if (new_rows_ != nullptr) {
            if (!new_rows_->canShareStatement(row)) flush();
            new_rows_->add(row);
        }
        const auto start = values_.size();
        DataDocument data;
        for (std::size_t i = 0; i < row.size(); ++i) {
            const auto& property = table_.properties[i];
            if (property.column) values_.push_back(std::move(row[i]));
            if (property.isImplicit()) data.add(property, row[i]);
        }
        if (table_.hasData()) values_.push_back(data.take());
        std::size_t floats = 0;
        if (!data.longFloats().empty() && !connection_.dialect().parsesJsonFloatsExactly()) {
            auto parts = data.longFloats();
            floats = parts.size();
            parts.insert(parts.begin(), std::move(values_.back()));
            values_.back() = parts;
        }
        if (table_.hasOverrides()) values_.push_back(std::move(overrides));

        std::size_t bytes = 0;
        for (auto i = start; i < values_.size(); ++i) bytes += wireSize(values_[i]);
        if (bytes_ + bytes > max_batch_bytes || values_.size() + floats_ + floats > max_placeholders ||
            start == max_batch_rows * columns_.size())
            send(start);
        bytes_ += bytes;
        floats_ += floats;
    }

    /// Returns the rows inserted so far, and the first key that the last statement generated.
    Outcome flush() {
        send(values_.size());
        return outcome_;
    }

    std::size_t sent() const { return outcome_.rows; }

private:
    struct Column {
        std::string sql;
        bool has_default = false;
    };

    /// A column that is NULL throughout, as a generated key is, need not be sent.
    std::vector<std::size_t> columnsInUse(std::size_t count) const {
        std::vector<std::size_t> used;
        for (std::size_t column = 0; column < columns_.size(); ++column) {
            bool needed = columns_[column].has_default;
            for (auto i = column; i < count && !needed; i += columns_.size()) needed = !values_[i].isNull();
            if (needed) used.push_back(column);
        }
        return used;
    }

    /// A list is a special cell. An empty one means DEFAULT. Any other holds a JSON document, followed by the keys and
    /// values of floats that are sent as DOUBLE parameters and merged into it.
    static void appendCell(const Value& cell, std::string& sql, Parameters& parameters) {
        const auto* parts = std::get_if<Value::List>(&cell.data());
        if (parts == nullptr) {
            sql += '?';
            parameters.push_back(&cell);
        } else if (parts->empty()) {
            sql += "DEFAULT";
        } else {
            const std::vector<std::string_view> pairs(parts->size() / 2, "?, CAST(? AS DOUBLE)");
            sql += fmt::format("JSON_MERGE_PATCH(?, JSON_OBJECT({}))", fmt::join(pairs, ", "));
            for (const auto& part : *parts) parameters.push_back(&part);
        }
    }

    /// Sends the first `count` values.
    void send(std::size_t count) {
        if (count == 0) return;
        const auto used = columnsInUse(count);
        std::vector<std::string_view> names;
        names.reserve(used.size());
        for (const auto column : used) names.emplace_back(columns_[column].sql);
        auto sql = fmt::format("INSERT INTO {} ({}) VALUES", quoteName(table_.name), fmt::join(names, ", "));

        Parameters parameters;
        parameters.reserve(count);
        for (std::size_t row = 0; row < count; row += columns_.size()) {
            sql += row == 0 ? " (" : ", (";
            for (const auto column : used) {
                if (column != used.front()) sql += ", ";
                appendCell(values_[row + column], sql, parameters);
            }
            sql += ')';
        }
        const auto outcome = connection_.execute(sql.append(ending_), parameters);
        outcome_ = {outcome_.rows + outcome.rows, outcome.insert_id};
        if (new_rows_ != nullptr) new_rows_->sent(outcome);
        values_.erase(values_.begin(), values_.begin() + static_cast<std::ptrdiff_t>(count));
        bytes_ = 0;
        floats_ = 0;
    }

    Connection& connection_;
    const schema::Table& table_;
    NewRows* new_rows_;
    std::string_view ending_;
    std::vector<Column> columns_;
    std::vector<Value> values_;
    std::size_t bytes_ = 0;
    std::size_t floats_ = 0;  ///< The further placeholders that long floats take.
    Outcome outcome_;
};

void checkRules(Connection& connection, const schema::Table& table, const std::vector<schema::Rule>& rules,
                const std::vector<Value>& row, std::uint64_t generated) {
    const Value key = generated;
    Parameters parameters;
    const auto as_parameter = [&](const formula::Expr& node, const formula::Field& field) -> ExprPtr {
        const auto found =
            std::ranges::find_if(table.properties, [&](const auto& property) { return holds(field, property); });
        if (found == table.properties.end()) return formula::literal({}, node.type.orNull());
        parameters.push_back(found->auto_increment ? &key
                                                   : &row[static_cast<std::size_t>(found - table.properties.begin())]);
        return formula::convert(parameterOf(parameters.size() - 1, *parameters.back(), found->type), node.type);
    };
    std::vector<ExprPtr> conditions;
    conditions.reserve(rules.size());
    for (const auto& rule : rules) conditions.push_back(formula::replaceFields(rule.condition, as_parameter));
    const auto results = evaluate(connection, conditions, parameters);
    for (std::size_t i = 0; i < rules.size(); ++i) {
        if (results[i] == Value(false)) throw ValueError(describeBreach(rules[i]));
    }
}

Outcome insertAll(Session& session, const schema::Table& table, const Insert& insert,
                  const std::vector<schema::Rule>& own_rules) {
    const auto records = insert.records;
    auto& connection = session.connection();
    const auto total = records.size();
    const bool tracked = dependenciesOf(session).concern(table);
    // If a constraint covers a computed property, its value is computed before the INSERT. It may depend on earlier
    // records, so the rows are then inserted one at a time.
    const bool foresees = tracked && constrainsDerived(session, table);
    RowCompleter completer(session, table, foresees);
    NewRows new_rows(session, table);
    Batch batch(connection, table, tracked ? &new_rows : nullptr, insert.ending);
    try {
        forRecords(0, total, total, [&](std::size_t index) {
            auto& row = completer.complete(records[index], total - index);
            if (own_rules.empty() && !foresees) return batch.add(row, completer.overrides());
            // A rule may read the generated key, which only a single-row INSERT reports reliably.
            const auto values = row;
            batch.add(row, completer.overrides());
            const auto generated = batch.flush().insert_id;
            if (!own_rules.empty()) checkRules(connection, table, own_rules, values, generated);
            new_rows.followUp();
        });
        const auto outcome = batch.flush();
        new_rows.followUp();
        return outcome;
    } catch (const ServerError& error) {
        if (error.code() != connection.dialect().checkFailedError()) throw;
        // The server's error names neither the record nor the rule, so test each rule on the failed batch's records.
        auto rules = schema::rulesOf(session.model(), table);
        std::erase_if(rules, [&](const auto& rule) { return !schema::serverEnforces(table, rule); });
        if (rules.empty()) throw;
        forRecords(batch.sent(), std::min(total, batch.sent() + max_batch_rows), total, [&](std::size_t index) {
            checkRules(connection, table, rules, completer.complete(records[index], total - index), 0);
        });
        throw;
    }
}

}  // namespace

Outcome apply(Session& session, const Request& request, const Insert& insert) {
    const auto& table = session.model().at(request.table);
    const auto own_rules = rulesWithoutConstraint(session.model(), table);
    // One statement is atomic by itself.
    if (insert.records.size() <= 1 && own_rules.empty() && !dependenciesOf(session).concern(table))
        return insertAll(session, table, insert, own_rules);
    Outcome outcome;
    session.atomically([&] { outcome = insertAll(session, table, insert, own_rules); });
    return outcome;
}

}  // namespace remold::sql
