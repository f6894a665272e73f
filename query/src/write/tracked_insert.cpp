#include "query/src/write/tracked_insert.hpp"

#include <deque>

#include <fmt/format.h>

#include "query/src/compile/select.hpp"
#include "query/src/computed/recompute.hpp"
#include "query/src/sql/quote.hpp"
#include "query/src/write/write.hpp"

namespace remold::sql {
namespace {

using formula::ExprPtr;
using schema::Property;
using schema::Table;

std::size_t positionOf(const Table& table, const Property& property) {
    return static_cast<std::size_t>(&property - table.properties.data());
}

/// Whether the server will generate the value, which it does for 0 as well as for NULL.
bool asksForNumber(const Property& property, const Value& value) {
    return property.auto_increment && (value.isNull() || value == Value(0));
}

Value likelyNumber(Connection& connection, const Table& table, const Property& property) {
    const auto rows = connection.rows(
        fmt::format("SELECT COALESCE(MAX({}), 0) + 1 FROM {}", quoteName(*property.column), quoteName(table.name)));
    return std::stoull(*rows[0][0]);
}

/// What a field of a formula will read, once `row` is in the table.
Value valueOf(Session& session, const Table& table, const std::vector<Value>& row, const formula::Expr& node) {
    auto field = std::get<formula::Field>(node.node);
    const auto input = inputOf(session.model(), table, field);
    const auto* own = input.hops.empty() ? input.property : input.hops.front().reference;
    if (own == nullptr) return {};
    const Key value = {row[positionOf(table, *own)]};
    if (asksForNumber(*own, value.front())) return likelyNumber(session.connection(), table, *own);
    if (input.hops.empty() || value.front().isNull()) return value.front();

    const auto& target = session.model().at(own->reference->table);
    field.path.erase(field.path.begin());
    const auto there = std::make_shared<const formula::Expr>(formula::Expr{std::move(field), node.type});
    const auto found =
        selectRows(session.connection(), target.name, {there}, among(keyColumns(target), {&value, 1}), shared_lock);
    return found.empty() ? Value() : found.front().front();
}

}  // namespace

bool constrainsDerived(Session& session, const Table& table) {
    const auto rules = schema::rulesOf(session.model(), table, session.connection().dialect().hasUnsignedTimestamps());
    return std::ranges::any_of(dependenciesOf(session).derivations.of(table), [&](const Derived* derived) {
        const auto& property = *derived->property;
        const auto in_index = [&](const schema::Index& index) {
            return index.unique && std::ranges::count(index.properties, property.name) > 0;
        };
        const auto in_rule = [&](const schema::Rule& rule) {
            return std::ranges::any_of(formula::fieldsOf(rule.condition),
                                       [&](const formula::Field& field) { return holds(field, property); });
        };
        const bool has_sql_rules = !property.sql.type.empty() || !property.sql.check.empty() ||
                                   !table.sql.checks.empty() || !table.sql.foreign_keys.empty();
        return property.reference || has_sql_rules || std::ranges::any_of(table.indexes, in_index) ||
               std::ranges::any_of(rules, in_rule);
    });
}

void foresee(Session& session, const Table& table, std::vector<Value>& row, const std::vector<bool>& given) {
    for (const auto* derived : dependenciesOf(session).derivations.of(table)) {
        const auto position = positionOf(table, *derived->property);
        if (given[position]) continue;
        std::deque<Value> values;
        Parameters parameters;
        const auto value =
            formula::replaceFields(derived->formula, [&](const formula::Expr& node, const formula::Field& field) {
                parameters.push_back(&values.emplace_back(valueOf(session, table, row, node)));
                const auto* source = inputOf(session.model(), table, field).property;
                const auto& type = source != nullptr && field.path.empty() ? source->type : node.type;
                return formula::convert(parameterOf(parameters.size() - 1, values.back(), type), node.type);
            });
        auto result = evaluate(session.connection(), {&value, 1}, parameters).front();
        // Only a missing referenced row makes a required value NULL, and the foreign key will say so.
        if (!result.isNull() || derived->property->type.nullable) row[position] = std::move(result);
    }
}

bool NewRows::generatesKey(const std::vector<Value>& row) const {
    return std::ranges::any_of(table_.key, [&](const std::string& name) {
        return asksForNumber(table_.at(name), row[positionOf(table_, table_.at(name))]);
    });
}

bool NewRows::canShareStatement(const std::vector<Value>& row) const {
    return sent_ == keys_.size() || generatesKey(row) == generating_;
}

void NewRows::add(const std::vector<Value>& row) {
    generating_ = generatesKey(row);
    auto& key = keys_.emplace_back();
    for (const auto& name : table_.key) key.push_back(row[positionOf(table_, table_.at(name))]);
}

void NewRows::sent(const Outcome& outcome) {
    std::uint64_t step = 1;
    if (generating_ && outcome.rows > 1) {
        step = std::stoull(*session_.connection().rows("SELECT @@auto_increment_increment")[0][0]);
    }
    for (std::uint64_t row = 0; row < outcome.rows; ++row) {
        auto& key = keys_.at(sent_++);
        for (std::size_t i = 0; i < key.size(); ++i) {
            if (asksForNumber(table_.at(table_.key[i]), key[i])) key[i] = outcome.insert_id + row * step;
        }
    }
}

void NewRows::followUp() {
    if (std::exchange(sent_, 0) > 0) afterInsert(session_, table_, std::exchange(keys_, {}));
}

}  // namespace remold::sql
