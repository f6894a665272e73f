#include <boost/test/unit_test.hpp>

#include <algorithm>
#include <cstdlib>
#include <map>
#include <random>
#include <set>

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "query/src/sql/quote.hpp"
#include "tests_migrations/fixtures/migration_fixture.hpp"
#include "tests_migrations/fixtures/reference_model.hpp"
#include "tests_support/environment.hpp"

namespace remold::testing {
namespace {

using model::Cell;
using model::Kind;
using model::Type;

constexpr std::size_t row_count = 8;

// clang-format off
const std::vector<std::string> messy = {
    "0", "1", "-1", "7", " 007", "12.5", "-12.5", "0.005", "-0.4", "127", "128", "255.5", "65536", "1e3", "2.5e-1", ".5",
    "2147483648", "9007199254740993", "18446744073709551615", "-9223372036854775809", "1e30", "1e400", "1e-400", "999.995",
    "", " ", "12abc", "1,234", "١٢", "black", "null", "true", " YES\n", "off", "it's", "a\\b\"c", "añ😀z", "%_", "[1]",
    "2024-02-29", "2023-02-29", "2024/3/9", "0000-00-00", "03/04/2020", "2024-02-29 13:05", "2024-12-31 23:59:59.987654",
    "2024-02-29T23:30:00-02:00", "1999-12-31T00:00:00Z", "9999-12-31 23:59:59.9999999"};
// clang-format on

struct Property {
    std::string name;
    Type type;
    bool is_explicit = false;
    bool indexed = false;
    bool unique = false;
    bool checked = false;
    Cell default_value;
    std::string once;  ///< @rename or @convert.
    std::vector<Cell> values;

    std::string literal(const Cell& value) const {
        if (!value) return "NULL";
        if (type.kind == Kind::Float && value->find('e') == std::string::npos) return *value + "e0";
        return type.isNumber() || type.kind == Kind::Bool ? *value : sql::quoteText(*value);
    }

    std::string text() const {
        return fmt::format("    {}: {}{}{}{}{}{}{}\n", name, type.text(), is_explicit ? " @explicit" : "",
                           indexed ? " @index" : "", unique ? " @unique" : "",
                           checked ? fmt::format(" @check({} IS NOT NULL)", name) : "",
                           default_value ? fmt::format(" @default({})", literal(default_value)) : "", once);
    }

    /// The text of a value in plain SQL, wherever it is stored.
    std::string readSql() const {
        if (!is_explicit) return fmt::format("JSON_UNQUOTE(JSON_EXTRACT(_data, '$.{}'))", name);
        return type.kind == Kind::Bool ? fmt::format("ELT({} + 1, 'false', 'true')", name) : name;
    }

    bool hasDuplicates() const {
        std::set<std::string> seen;
        return std::ranges::any_of(values, [&](const Cell& value) { return value && !seen.insert(*value).second; });
    }
};

struct Table {
    std::string heading = "t";
    std::vector<Property> properties;

    std::string schema() const {
        std::string text = "table " + heading + " {\n";
        for (const auto& property : properties) text += property.text();
        return text + "}\n";
    }
};

/// A table with messy rows, some changes to it, and what the reference model makes of them.
class Scenario {
public:
    explicit Scenario(unsigned seed) : random_(seed) {
        for (std::size_t count = 1 + below(5); before.properties.size() < count;) {
            auto property = fresh(fmt::format("p{}", before.properties.size()), Type());
            for (auto& value : property.values)
                value = property.type.nullable && chance(4) ? Cell() : someValue(property.type);
            property.checked = property.checked && std::ranges::count(property.values, Cell()) == 0;
            property.unique = property.unique && !property.hasDuplicates();
            before.properties.push_back(property);
        }
        auto names = before.properties;
        if (chance(4)) std::ranges::shuffle(names, random_);
        if (chance(6)) after.heading = "u @rename(t)";
        for (std::size_t i = 0; i < names.size(); ++i) {
            if (chance(6)) add(fmt::format("n{}", i));
            carry(before.properties[i], chance(6) ? fmt::format("q{}", i) : names[i].name);
        }
        for (const auto& property : after.properties) {
            if (property.unique && property.hasDuplicates()) violations.insert(property.name + " unique");
            if (property.checked && std::ranges::count(property.values, Cell()) > 0)
                violations.insert(property.name + " check");
        }
        offline = chance(3);
        throttled = chance(2);
    }

    Table before;
    Table after;
    std::map<std::string, std::uint64_t> losses;
    std::set<std::string> violations;
    bool offline = false;
    bool throttled = false;  ///< The shadow then has its indexes from the start.

private:
    std::size_t below(std::size_t count) { return random_() % count; }
    bool chance(std::size_t one_in) { return below(one_in) == 0; }
    int among(std::initializer_list<int> choices) { return choices.begin()[below(choices.size())]; }

    Type someType() {
        Type type{.kind = chance(4) ? Kind::String : static_cast<Kind>(below(7)), .nullable = chance(2)};
        if (type.kind == Kind::Int) type = {Kind::Int, type.nullable, chance(2), among({8, 16, 32, 64})};
        if (type.kind == Kind::Decimal)
            type = {Kind::Decimal, type.nullable, false, among({5, 18, 65}), among({0, 2, 5})};
        if (type.kind == Kind::String) type.size = among({0, 0, 1, 3, 40, 100});
        if (type.kind == Kind::Datetime) type.scale = among({0, 3, 6});
        return type;
    }

    Cell someValue(const Type& type) {
        for (;;) {
            const auto outcome = model::convert(messy[below(messy.size())], {}, type, {});
            if (outcome.value) return outcome.value;
        }
    }

    Property fresh(std::string name, const Type& convertible_from) {
        Property property{.name = std::move(name), .type = someType(), .values = std::vector<Cell>(row_count)};
        while (!model::hasRule(convertible_from, property.type)) property.type = someType();
        return dressed(property);
    }

    Property dressed(Property property) {
        property.is_explicit = chance(2);
        property.indexed = property.is_explicit && chance(4);
        // Which texts are equal is the collation's business, and not the model's.
        property.unique = property.is_explicit && !property.indexed && property.type.kind != Kind::String && chance(10);
        property.checked = chance(12);
        property.default_value = chance(4) ? someValue(property.type) : Cell();
        return property;
    }

    static Cell fallback(const Property& property) {
        return property.default_value ? property.default_value : model::falsy(property.type);
    }

    void convertInto(Property& property, const Property& source) {
        for (std::size_t row = 0; row < row_count; ++row) {
            const auto outcome = model::convert(source.values[row], source.type, property.type, fallback(property));
            property.values[row] = outcome.value;
            if (!outcome.loss.empty()) ++losses[property.name + " " + outcome.loss];
        }
    }

    void add(std::string name) {
        const auto& source = before.properties[below(before.properties.size())];
        auto property = fresh(std::move(name), source.type);
        if (chance(2)) {
            property.once = fmt::format(" @convert({})", source.name);
            convertInto(property, source);
        } else {
            std::ranges::fill(property.values, property.type.nullable ? property.default_value : fallback(property));
            if (!property.type.nullable && !property.default_value) losses[property.name + " filled"] = row_count;
        }
        after.properties.push_back(property);
    }

    void carry(const Property& old, const std::string& name) {
        if (chance(8)) {
            const auto count = row_count - static_cast<std::size_t>(std::ranges::count(old.values, Cell()));
            if (count > 0) losses[old.name + " dropped"] = count;
            return;
        }
        auto property = chance(2) ? fresh(name, old.type) : chance(2) ? dressed(old) : old;
        property.name = name;
        if (chance(4)) property.type.nullable = !property.type.nullable;
        if (name != old.name) property.once = fmt::format(" @rename({})", old.name);
        convertInto(property, old);
        after.properties.push_back(property);
    }

    std::mt19937 random_;
};

void insertRows(MigrationFixture& fixture, const Table& table) {
    for (std::size_t row = 0; row < row_count; ++row) {
        std::string assignments;
        std::vector<std::string> members;
        for (const auto& property : table.properties) {
            const auto& value = property.values[row];
            if (property.is_explicit) assignments += fmt::format(", {} = {}", property.name, property.literal(value));
            if (property.is_explicit || !value) continue;
            const auto kind = property.type.kind;
            const bool bare = kind == Kind::Int || kind == Kind::Float || kind == Kind::Bool;
            members.push_back(fmt::format("\"{}\": {}", property.name, bare ? *value : nlohmann::json(*value).dump()));
        }
        const auto data = members.empty() ? "NULL" : sql::quoteText(fmt::format("{{{}}}", fmt::join(members, ", ")));
        fixture.sql(fmt::format("INSERT INTO t SET _data = {}{}", data, assignments));
    }
}

void checkValues(MigrationFixture& fixture, const Table& table) {
    for (const auto& property : table.properties) {
        const auto rows = fixture.db.connection().rows(
            fmt::format("SELECT {} FROM {} ORDER BY id", property.readSql(), table.heading[0]));
        for (std::size_t row = 0; row < row_count; ++row) {
            // A key whose type is only widened is not rewritten, so it is compared by meaning.
            const auto& stored = rows.at(row)[0];
            const auto outcome = property.is_explicit || !stored
                                     ? model::Outcome{stored}
                                     : model::convert(stored, property.type, property.type, {});
            BOOST_TEST(outcome.value.value_or("(NULL)") + outcome.loss == property.values[row].value_or("(NULL)"),
                       property.name << " in row " << row + 1 << ": " << stored.value_or("(NULL)") << " for "
                                     << property.values[row].value_or("(NULL)"));
        }
    }
}

/// Returns whether the migration ran.
bool checkSeed(unsigned seed) {
    const Scenario scenario(seed);
    const auto schema = scenario.after.schema();
    BOOST_TEST_INFO_SCOPE("seed " << seed << (scenario.throttled ? ", throttled" : "")
                                  << (scenario.offline ? ", offline\n" : "\n") << scenario.before.schema() << schema);
    MigrationFixture fixture;
    fixture.options.offline = scenario.offline;
    fixture.options.max_load = scenario.throttled ? 1000 : 0;
    fixture.migrate(scenario.before.schema());
    insertRows(fixture, scenario.before);
    const auto original = fixture.rows() + fixture.structure();

    const auto preview = fixture.plan(schema);
    std::map<std::string, std::uint64_t> losses;
    for (const auto& loss : preview.losses) losses[loss.property + " " + loss.kind] = loss.rows;
    std::set<std::string> violations;
    for (const auto& violation : preview.violations) violations.insert(violation.property + " " + violation.rule);
    BOOST_TEST((losses == scenario.losses && violations == scenario.violations), "the plan is\n" << preview.text());

    const auto report = violations.empty() ? fixture.migrate(schema) : fixture.refusal(schema);
    for (const auto* key : {"changes", "losses", "violations"}) {
        BOOST_TEST(nlohmann::json::parse(preview.json())[key] == nlohmann::json::parse(report.json())[key]);
    }
    const bool ran = violations.empty() && !report.changes.empty();
    if (ran) {
        BOOST_TEST(fixture.logged(LogEntry::Kind::Notice) == "");
        checkValues(fixture, scenario.after);
        BOOST_TEST(fixture.structure() == freshStructure(schema));
        BOOST_TEST(fixture.plan(schema).changes.empty());
        BOOST_TEST(fixture.leftovers() == "");
        fixture.rollback();
    }
    BOOST_TEST(fixture.rows() + fixture.structure() == original);
    BOOST_TEST(fixture.leftovers() == "");
    return ran;
}

BOOST_AUTO_TEST_CASE(random_changes_match_the_reference_model_and_roll_back) {
    const auto first = numberIn("REMOLD_FIRST_SEED", 1);
    const auto count = numberIn("REMOLD_SEEDS", 60);
    unsigned ran = 0;
    for (unsigned seed = first; seed < first + count; ++seed) {
        try {
            ran += checkSeed(seed) ? 1U : 0U;
        } catch (const Error& error) {
            BOOST_ERROR("seed " << seed << ": " << error.what() << "\n"
                                << Scenario(seed).before.schema() << Scenario(seed).after.schema());
        }
    }
    BOOST_TEST(ran >= count / 2, "too many seeds end in a refusal to prove much");
}

}  // namespace
}  // namespace remold::testing
