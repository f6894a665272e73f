#include "query/src/computed/keys.hpp"

#include <unordered_set>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "query/src/compile/writable.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::sql {

using formula::ExprPtr;
using formula::Op;

std::vector<ExprPtr> keyColumns(const schema::Table& table) {
    std::vector<ExprPtr> columns;
    columns.reserve(table.key.size());
    for (const auto& name : table.key) columns.push_back(formula::column(*table.at(name).column, table.at(name).type));
    return columns;
}

Filter among(const std::vector<ExprPtr>& columns, KeySpan keys, Parameters earlier) {
    Filter filter{nullptr, std::move(earlier)};
    // Parameters let the prepared statement be reused, but their number is limited, so a long list uses literals.
    constexpr std::size_t most_parameters = 20'000;
    const auto node = [&](const Value& value, const formula::Type& type) {
        if (keys.size() * columns.size() > most_parameters) return formula::literal(value, type);
        filter.parameters.push_back(&value);
        return parameterOf(filter.parameters.size() - 1, value, type);
    };
    std::vector<ExprPtr> operands;
    if (columns.size() == 1) {
        operands = columns;
        for (const auto& key : keys) operands.push_back(node(key.front(), columns.front()->type));
        filter.condition = formula::operation(Op::In, std::move(operands));
        return filter;
    }
    for (const auto& key : keys) {
        std::vector<ExprPtr> parts;
        for (std::size_t i = 0; i < columns.size(); ++i) {
            parts.push_back(formula::operation(Op::Equal, {columns[i], node(key[i], columns[i]->type)}));
        }
        operands.push_back(joined(Op::And, std::move(parts)));
    }
    filter.condition = joined(Op::Or, std::move(operands));
    return filter;
}

ExprPtr joined(Op op, std::vector<ExprPtr> conditions) {
    return conditions.size() == 1 ? conditions.front() : formula::operation(op, std::move(conditions));
}

Keys selectRows(Connection& connection, const std::string& table, const std::vector<ExprPtr>& columns,
                const Filter& filter, std::string_view tail) {
    return selectRows(connection, table, columns, filter.parameters, [&](SqlWriter& writer) {
        const auto where = filter.condition ? " WHERE " + writer.write(filter.condition) : "";
        return fmt::format(" FROM {}{}{}{}", quoteName(table), writer.joinClauses(), where, tail);
    });
}

Keys selectRows(Connection& connection, const std::string& table, const std::vector<ExprPtr>& columns,
                const Parameters& parameters, const std::function<std::string(SqlWriter&)>& from) {
    SqlWriter writer(connection.dialect(), quoteName(table));
    std::string sql;
    std::vector<formula::Type> types;
    for (const auto& column : columns) {
        sql += (sql.empty() ? "SELECT " : ", ") + writer.write(column);
        types.push_back(column->type);
    }
    const auto statement = SqlWriter::finish(sql + from(writer));
    Keys rows;
    eachRow(connection, statement, parameters, types, [&](std::vector<Value>& row) { rows.push_back(row); });
    return rows;
}

Outcome run(Connection& connection, const std::string& sql, const Parameters& parameters) {
    return execute(connection, SqlWriter::finish(sql), parameters);
}

std::string identityOf(const Key& key) {
    std::string identity;
    for (const auto& value : key) {
        const auto text = value.text();
        identity += fmt::format("{}:{}", text.size(), text);
    }
    return identity;
}

void removeRepeats(Keys& keys) {
    std::unordered_set<std::string> seen;
    std::erase_if(keys, [&](const Key& key) { return !seen.insert(identityOf(key)).second; });
}

std::string shownValue(const Value& value) {
    return std::holds_alternative<std::string>(value.data()) ? formula::excerpt(value.text(), 40)
                                                             : formula::printable(value.text());
}

std::string placeOf(const schema::Table& table, const Key& row) {
    std::string place;
    for (std::size_t i = 0; i < table.key.size(); ++i) {
        place += fmt::format("{} {} {}", i == 0 ? " in the row with" : ",", formula::printable(table.key[i]),
                             shownValue(row[i]));
    }
    return place;
}

}  // namespace remold::sql
