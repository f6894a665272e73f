#pragma once

#include <memory>
#include <string>
#include <vector>

#include <remold/query/query.hpp>

#include "query/src/session/session.hpp"
#include "query/src/sql/writer.hpp"

// From what a Query holds to a statement and its values, without compiling the same formulas twice.
namespace remold::sql {

struct Clause {
    Part part;
    Formula formula;
};

/// What to make of a Request. For OneValue, the last selected formula is the one that is wanted.
enum class Purpose : std::uint8_t { Rows, FirstRow, OneValue, Count, Update, BulkUpdate, Remove };

struct Compiled {
    Statement statement;
    std::vector<std::string> names;
    std::vector<formula::Type> types;  ///< One for each name, and then for the hidden columns.
};

using Parameters = std::vector<const Value*>;

/// The parameters of all clauses, in the order by which formula::Parameter counts them.
Parameters parametersOf(const Request& request);

/// The value for each of the statement's placeholders.
Parameters placeholderValues(const Statement& statement, const Parameters& parameters);

/// Equal for requests that compile alike. `written` holds the values of Query::update.
std::string cacheKey(const Request& request, Purpose purpose, const Record& written = {});

template <class Compile>
std::shared_ptr<const Compiled> compileOnce(Session& session, std::string key, const Compile& compile) {
    // Only a program that pastes values into its formulas gets this far, and no policy would help it.
    constexpr std::size_t max_statements = 500;
    constexpr std::size_t max_bytes_each = std::size_t{64} << 10U;

    auto& cache = session.compiled();
    if (const auto found = cache.find(key); found != cache.end()) return found->second;
    auto compiled = std::make_shared<const Compiled>(compile());
    if (cache.size() >= max_statements) cache.clear();
    if (key.size() + compiled->statement.sql.size() <= max_bytes_each) cache.emplace(std::move(key), compiled);
    return compiled;
}

}  // namespace remold::sql
