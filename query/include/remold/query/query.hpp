#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <remold/formula/value.hpp>
#include <remold/query/row.hpp>

namespace remold {

namespace sql {
class Session;
struct Clause;
enum class Purpose : std::uint8_t;
enum class Part : std::uint8_t { Select, Where, GroupBy, Having, OrderBy };

/// Internal: what a Query asks for.
struct Request {
    std::string table;
    std::vector<std::shared_ptr<const Clause>> clauses;
    std::optional<std::uint64_t> limit;
    std::uint64_t offset = 0;
    bool distinct = false;
};
}  // namespace sql

/// The text of a formula, and a value for each of its `?`s: `Formula("price * ? AS gross", rate)`.
struct Formula {
    /// Implicit, so that plain text stands for a formula with no parameters.
    template <std::convertible_to<std::string_view> Text, std::convertible_to<Value>... Values>
    Formula(const Text& formula, Values&&... values) : text(std::string_view(formula)) {
        parameters.reserve(sizeof...(values));
        (parameters.emplace_back(std::forward<Values>(values)), ...);
    }

    std::string text;
    std::vector<Value> parameters;
};

/// Properties with their values, to be written: `{{"sku", "A-1"}, {"price", 9}}`.
using Record = std::vector<std::pair<std::string, Value>>;

/// A read from one table, or a write to it. A Query is an immutable value: each step returns a new one. Formulas are
/// checked against the current schema when the query runs, and an invalid one throws FormulaError. A Query keeps its
/// Database's connection alive, and may run only on the thread that is using that Database.
class Query {
public:
    /// Adds formulas to the result, each with an optional `AS alias`. Without any, all properties are selected.
    template <std::convertible_to<Formula>... Formulas>
    [[nodiscard]] Query select(Formulas&&... formulas) const {
        return with(sql::Part::Select, std::forward<Formulas>(formulas)...);
    }
    template <std::convertible_to<Formula> Item = Formula>
    [[nodiscard]] Query select(const std::vector<Item>& formulas) const {
        Query result = *this;
        for (const auto& formula : formulas) result.add(sql::Part::Select, formula);
        return result;
    }

    /// Keeps the rows for which this and every earlier condition is true.
    template <class... Values>
    [[nodiscard]] Query where(std::string_view condition, Values&&... parameters) const {
        return with(sql::Part::Where, Formula(condition, std::forward<Values>(parameters)...));
    }

    /// Adds sort keys, each with an optional ASC or DESC. Here, in groupBy and in having, aliases can be used.
    template <std::convertible_to<Formula>... Formulas>
    [[nodiscard]] Query orderBy(Formulas&&... formulas) const {
        return with(sql::Part::OrderBy, std::forward<Formulas>(formulas)...);
    }
    template <std::convertible_to<Formula>... Formulas>
    [[nodiscard]] Query groupBy(Formulas&&... formulas) const {
        return with(sql::Part::GroupBy, std::forward<Formulas>(formulas)...);
    }
    /// As where, for groups.
    template <class... Values>
    [[nodiscard]] Query having(std::string_view condition, Values&&... parameters) const {
        return with(sql::Part::Having, Formula(condition, std::forward<Values>(parameters)...));
    }

    [[nodiscard]] Query distinct() const;
    [[nodiscard]] Query limit(std::uint64_t rows) const;
    [[nodiscard]] Query offset(std::uint64_t rows) const;

    std::vector<Row> get() const;
    std::optional<Row> first() const;
    /// One formula's value in the first row. With no row it is NULL, so that T must then be a std::optional.
    template <class T = Value, class... Values>
    T value(std::string_view formula, Values&&... parameters) const {
        const Row row = single(Formula(formula, std::forward<Values>(parameters)...));
        return row.get<T>(row.names().front());
    }
    /// The number of rows that get() would return.
    std::uint64_t count() const;
    /// Streams the rows in constant memory. A row is valid during its call only, and the visitor cannot use this
    /// Database. If the visitor throws, the remaining rows are discarded.
    void each(const std::function<void(const Row&)>& visit) const;
    /// The SELECT that get() would send, with `?` for the parameters.
    std::string toSql() const;

    // Each write happens wholly or not at all. A value that the schema does not allow throws ValueError.

    /// Returns the row's @auto_increment value, or 0 if the table has no such property.
    std::uint64_t insert(const Record& record) const;
    /// Returns the number of rows. The records need not name the same properties.
    std::uint64_t insertMany(const std::vector<Record>& records) const;
    /// Sets these values in the matching rows. Like bulkUpdate and remove, returns the number of rows that matched.
    std::uint64_t update(const Record& values) const;
    /// Writes each selected formula to the property that its alias names. Every formula sees the row as it was.
    std::uint64_t bulkUpdate() const;
    std::uint64_t remove() const;
    /// Makes an @overridable property follow its formula again in the matching rows, and returns their number.
    std::uint64_t clearOverride(std::string_view property) const;

private:
    friend class Database;

    Query(std::shared_ptr<sql::Session> session, std::string table) : session_(std::move(session)) {
        request_.table = std::move(table);
    }

    template <class... Formulas>
    Query with(sql::Part part, Formulas&&... formulas) const {
        Query result = *this;
        (result.add(part, std::forward<Formulas>(formulas)), ...);
        return result;
    }
    void add(sql::Part part, Formula formula);
    std::vector<Row> fetch(sql::Purpose purpose) const;
    Row single(Formula formula) const;

    std::shared_ptr<sql::Session> session_;
    sql::Request request_;
};

}  // namespace remold
