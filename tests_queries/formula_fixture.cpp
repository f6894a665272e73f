#include "tests_queries/formula_fixture.hpp"

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include <remold/schema/schema.hpp>

#include "query/src/quote.hpp"
#include "schema/src/scope.hpp"

namespace remold::testing {
namespace {

using sql::SqlWriter;

const Schema& formulaSchema() {
    constexpr std::string_view one_of_each = R"(
        tiny: int? @tiny
        big: int? @long
        natural: int? @long @unsigned
        count: int? @unsigned
        money: decimal(10, 2)?
        real: float?
        flag: bool?
        words: string?
        day: date?
        moment: datetime(3)?
        doc: json?
    )";
    static const Schema schema = [&] {
        std::string as_columns;
        for (const char c : one_of_each.substr(1)) as_columns += c == '\n' ? " @explicit\n" : std::string(1, c);
        return Schema::parse(fmt::format(R"(
            table categories {{
                parent: ref(categories)?
            }}
            table products {{
                sku: string @explicit @length(32) @index
                price: decimal(10, 2) @explicit
                stock: int @explicit @unsigned @index
                added: date @explicit @index
                color: string?
                weight: int?
                category: ref(categories)?
            }}
            table columns {{
                {}
            }}
            table keys {{
                {}
            }})",
                                         as_columns, one_of_each));
    }();
    return schema;
}

/// The SQL of the value as text, which every type can be stored as.
std::string storable(SqlWriter& writer, const formula::ExprPtr& expr) {
    return fmt::format("CONCAT({})", writer.write(expr));
}

}  // namespace

formula::ExprPtr compile(std::string_view text, const std::vector<Value>& parameters, std::string_view table) {
    const schema::Model& model = formulaSchema().model();
    return formula::bind(formula::parse(text), {text}, schema::TableScope(model, model.at(table)),
                         {.parameters = parameters, .allow_aggregates = true});
}

std::string faultIn(std::string_view text, const std::vector<Value>& parameters) {
    try {
        return "no fault in " + print(*compile(text, parameters));
    } catch (const FormulaError& error) {
        return fmt::format("{}: {}", error.column(), error.reason());
    }
}

std::string repeat(std::string_view text, std::size_t times) {
    std::string result;
    for (std::size_t i = 0; i < times; ++i) result += text;
    return result;
}

FormulaServer::FormulaServer() {
    // A note, such as JSON_VALID leaves, aborts nothing.
    connection().execute("SET sql_notes = 0");
    const auto create = [&](std::string_view table, std::string_view columns) {
        connection().execute(fmt::format("CREATE TABLE `{}` (id INT UNSIGNED PRIMARY KEY, _data JSON{}) COLLATE {}",
                                         table, columns, sql::text_collation));
    };
    create("categories", ", parent_id INT UNSIGNED");
    create("products",
           ", sku VARCHAR(32), price DECIMAL(10, 2), stock INT UNSIGNED, added DATE, category_id INT UNSIGNED, "
           "result LONGTEXT, INDEX (sku), INDEX (stock), INDEX (added)");
    create("columns",
           ", tiny TINYINT, big BIGINT, `natural` BIGINT UNSIGNED, count INT UNSIGNED, money DECIMAL(10, 2), "
           "`real` DOUBLE, flag TINYINT(1), words TEXT, day DATE, moment DATETIME(3), doc JSON");
    create("keys", "");
    create("results", ", result LONGTEXT");
    connection().execute(
        R"(INSERT INTO categories VALUES (1, '{"title": "Tools"}', NULL), (2, '{"title": "Saws"}', 1))");
    connection().execute(
        R"(INSERT INTO products VALUES (1, '{"weight": 250, "title": "Fretsaw"}', 'A-1', 9.5, 0, '2024-02-29', 2, NULL))");
}

std::vector<Value> FormulaServer::select(const formula::ExprPtr& expr, const std::vector<Value>& parameters,
                                         std::string_view table, SqlWriter::Paths paths) {
    const auto name = sql::quoteName(table);
    SqlWriter writer(connection().dialect(), name, paths);
    const auto selected = writer.write(expr);
    const auto statement =
        SqlWriter::finish(fmt::format("SELECT {} AS v FROM {}{}{}", selected, name, writer.joinClauses(),
                                      hasAggregate(expr) ? "" : " ORDER BY " + name + ".id"));
    std::vector<const Value*> bound;
    for (const auto& slot : statement.slots) {
        const Value& value = parameters.at(slot.index);
        bound.push_back(slot.item ? &std::get<Value::List>(value.data()).at(*slot.item) : &value);
    }
    std::vector<Value> values;
    connection().eachRow(statement.sql, bound, {&expr->type, 1},
                         [&](std::vector<Value>& row) { values.push_back(row[0]); });
    BOOST_TEST(text("SHOW WARNINGS LIMIT 1") == "");
    return values;
}

Value FormulaServer::evaluate(std::string_view text, const std::vector<Value>& parameters) {
    return select(compile(text, parameters), parameters).at(0);
}

void FormulaServer::checkEverywhere(std::string_view formula, const std::string& expected) {
    BOOST_TEST_INFO_SCOPE(formula);
    const auto expr = compile(formula);
    const Value value = select(expr).at(0);
    BOOST_TEST(value.text() == expected);
    BOOST_TEST((expr->type.nullable || !value.isNull()));
    BOOST_TEST(select(compile(print(*expr))).at(0).text() == expected);

    SqlWriter writer(connection().dialect(), "products", SqlWriter::Paths::Subquery);
    const auto in_table = storable(writer, expr);
    const auto spelled = text(fmt::format("SELECT {} FROM products", in_table));
    connection().execute(fmt::format("REPLACE INTO results (id, result) SELECT 1, {} FROM products", in_table));
    BOOST_TEST(text("SELECT result FROM results") == spelled);
    if (hasAggregate(expr)) return;

    connection().execute("UPDATE products SET result = " + in_table);
    BOOST_TEST(text("SELECT result FROM products") == spelled);

    SqlWriter in_trigger(connection().dialect(), "NEW", SqlWriter::Paths::Subquery);
    connection().execute("CREATE TRIGGER fill BEFORE UPDATE ON products FOR EACH ROW SET NEW.result = " +
                         storable(in_trigger, expr));
    connection().execute("SET div_precision_increment = 0, time_zone = '+05:00'");
    connection().execute("UPDATE products SET result = 'not filled'");
    connection().execute("SET div_precision_increment = DEFAULT, time_zone = '+00:00'");
    connection().execute("DROP TRIGGER fill");
    BOOST_TEST(text("SELECT result FROM products") == spelled);
}

}  // namespace remold::testing
