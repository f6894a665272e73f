#include <remold/query/query.hpp>

#include "query/src/compile/select.hpp"
#include "query/src/write/write.hpp"

namespace remold {
namespace {

using sql::Purpose;
using Names = std::shared_ptr<const std::vector<std::string>>;

std::shared_ptr<const sql::Compiled> compile(sql::Session& session, const sql::Request& request, Purpose purpose) {
    return compileOnce(session, cacheKey(request, purpose), [&] {
        return compileSelect(session.model(), session.connection().dialect(), request, purpose);
    });
}

/// Calls `visit` with the names and the values of each row, and returns the names.
template <class Visit>
Names stream(sql::Session& session, const sql::Request& request, Purpose purpose, const Visit& visit) {
    const auto compiled = compile(session, request, purpose);
    Names names(compiled, &compiled->names);
    const auto& statement = compiled->statement;
    session.connection().eachRow(statement.sql, placeholderValues(statement, parametersOf(request)), compiled->types,
                                 [&](std::vector<Value>& values) {
                                     values.resize(names->size());
                                     visit(names, values);
                                 });
    return names;
}

}  // namespace

void Query::add(sql::Part part, Formula formula) {
    request_.clauses.push_back(std::make_shared<const sql::Clause>(sql::Clause{part, std::move(formula)}));
}

Query Query::distinct() const {
    Query result = *this;
    result.request_.distinct = true;
    return result;
}

Query Query::limit(std::uint64_t rows) const {
    Query result = *this;
    result.request_.limit = rows;
    return result;
}

Query Query::offset(std::uint64_t rows) const {
    Query result = *this;
    result.request_.offset = rows;
    return result;
}

std::vector<Row> Query::fetch(Purpose purpose) const {
    std::vector<Row> rows;
    session_->read([&] {
        rows.clear();
        const auto names =
            stream(*session_, request_, purpose, [&](const Names& row_names, std::vector<Value>& values) {
                rows.push_back(Row(row_names, std::move(values)));
            });
        if (purpose == Purpose::OneValue && rows.empty()) rows.push_back(Row(names, {Value()}));
    });
    return rows;
}

std::vector<Row> Query::get() const {
    return fetch(Purpose::Rows);
}

std::optional<Row> Query::first() const {
    auto rows = fetch(Purpose::FirstRow);
    return rows.empty() ? std::nullopt : std::optional(std::move(rows.front()));
}

Row Query::single(Formula formula) const {
    return std::move(select(std::move(formula)).fetch(Purpose::OneValue).front());
}

std::uint64_t Query::count() const {
    return fetch(Purpose::Count).front().values().front().as<std::uint64_t>();
}

void Query::each(const std::function<void(const Row&)>& visit) const {
    session_->readOnce([&] {
        Row row(nullptr, {});
        stream(*session_, request_, Purpose::Rows, [&](const Names& names, std::vector<Value>& values) {
            if (!row.names_) row.names_ = names;
            row.values_.swap(values);
            visit(row);
        });
    });
}

std::string Query::toSql() const {
    std::string sql;
    session_->read([&] { sql = compile(*session_, request_, Purpose::Rows)->statement.sql; });
    return sql;
}

std::uint64_t Query::insert(const Record& record) const {
    return sql::write(*session_, request_, sql::Insert{{&record, 1}}).insert_id;
}

std::uint64_t Query::insertMany(const std::vector<Record>& records) const {
    return sql::write(*session_, request_, sql::Insert{records}).rows;
}

std::uint64_t Query::update(const Record& values) const {
    return sql::write(*session_, request_, sql::Update{&values}).rows;
}

std::uint64_t Query::bulkUpdate() const {
    return sql::write(*session_, request_, sql::Update{}).rows;
}

std::uint64_t Query::remove() const {
    return sql::write(*session_, request_, sql::Remove{}).rows;
}

std::uint64_t Query::clearOverride(std::string_view property) const {
    return sql::write(*session_, request_, sql::ClearOverride{property}).rows;
}

}  // namespace remold
