#include <cstdlib>
#include <fstream>

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include "migrate/src/planner/planner.hpp"
#include "migrate/src/report/plan_sql.hpp"
#include "tests_migrations/fixtures/shop_fixture.hpp"
#include "tests_support/error_message.hpp"

// The planner, with no server: two schemas and the facts go in, and the printed plan is compared with a file in plans/.
// With REMOLD_WRITE_PLANS=1 the files are written instead, so that a change to the planner can be read as a diff.
namespace remold::testing {
namespace {

using migration::Facts;
using sql::Dialect;

struct Story {
    std::string from;
    std::string to;
    Facts facts;
    bool offline = false;
    int reversals = 0;  ///< 1 for the plan of the change's rollback, and 2 for that of its redo.
    bool on_every_release = true;
};

/// The rollback of a migration, or the redo of a rollback, whose run has kept all that it might.
migration::Request oppositeOf(migration::Request request) {
    request.taken_back = {migration::makePlan(request).archive, request.undoing()};
    std::swap(request.from, request.to);
    ++request.run;
    return request;
}

std::string printedPlan(const Story& story, const Dialect& dialect) {
    migration::Request request{.from = story.from.empty() ? Schema() : Schema::parse(story.from),
                               .to = Schema::parse(story.to),
                               .dialect = dialect,
                               .run = 2,
                               .offline = story.offline,
                               .facts = story.facts};
    request.facts.revision = migration::planner_revision;
    for (int i = 0; i < story.reversals; ++i) request = oppositeOf(request);
    const auto plan = migration::makePlan(request);
    auto statements = migration::planSql(plan, dialect);
    // The session's settings differ from release to release, and have tests of their own.
    std::erase(statements, dialect.sessionSetup());
    return fmt::format("{}\n{}\n", plan.outline.text(), fmt::join(statements, "\n"));
}

/// Every release of a vendor has to give that vendor's file, except that the newest can have one of its own.
void checkPlans(const Story& story) {
    const auto path = [](std::string_view server) {
        return fmt::format("{}/tests_migrations/planner/plans/{}.{}.txt", REMOLD_SOURCE_DIR,
                           boost::unit_test::framework::current_test_case().p_name.get(), server);
    };
    for (const auto& [vendor, release, dialect] :
         {std::tuple("mariadb", "mariadb", Dialect(Dialect::Vendor::MariaDb, 10'11'00)),
          {"mariadb", "mariadb11", Dialect(Dialect::Vendor::MariaDb, 11'08'00)},
          {"mysql", "mysql", Dialect(Dialect::Vendor::MySql, 8'00'29)},
          {"mysql", "mysql", Dialect(Dialect::Vendor::MySql, 8'04'00)},
          {"mysql", "mysql9", Dialect(Dialect::Vendor::MySql, 9'07'00)}}) {
        if (!story.on_every_release && std::string_view(release) != vendor) continue;
        const auto printed = printedPlan(story, dialect);
        if (std::getenv("REMOLD_WRITE_PLANS") != nullptr) {
            std::filesystem::remove(path(release));
            if (!std::filesystem::exists(path(vendor)) || printed != readFile(path(vendor)))
                std::ofstream(path(release)) << printed;
        }
        const auto file = path(std::filesystem::exists(path(release)) ? release : vendor);
        BOOST_TEST_INFO(dialect.name() << " against " << file);
        BOOST_TEST(firstDifference(printed, readFile(file)) == "");
    }
}

const std::string wide_stock = "table stock { units: int @explicit }";
const std::string narrow_stock = "table stock { units: int @explicit @tiny }";

BOOST_AUTO_TEST_SUITE(printed_plans)

BOOST_AUTO_TEST_CASE(new_tables) {
    checkPlans({.to = R"(table makers { name: string @explicit @length(40) @unique }
                         table products { maker: ref(makers)  price: decimal(8, 2) @explicit @check(price > 0) })"});
}

BOOST_AUTO_TEST_CASE(native_changes) {
    checkPlans({"table t { a: string @explicit @length(5)  b: int? @explicit }",
                "table t { c: string @explicit @length(9) @rename(a)  b: int? @explicit @index  d: int? @explicit }"});
}

BOOST_AUTO_TEST_CASE(text_default) {
    checkPlans({"table t {}", "table t { summary: string @explicit @default('none') }"});
}

BOOST_AUTO_TEST_CASE(renamed_column_with_a_check) {
    checkPlans({"table t { a: int @explicit @check(a > 0) }", "table t { b: int @explicit @check(b > 0) @rename(a) }"});
}

BOOST_AUTO_TEST_CASE(dropped_and_renamed_tables) {
    checkPlans({"table a { n: int @explicit @check(n > 0) }  table b {}", "table c @rename(b) {}"});
}

BOOST_AUTO_TEST_CASE(conversion) {
    checkPlans({wide_stock, narrow_stock});
}

BOOST_AUTO_TEST_CASE(conversion_offline) {
    checkPlans({.from = wide_stock, .to = narrow_stock, .offline = true});
}

BOOST_AUTO_TEST_CASE(conversion_beside_a_replica) {
    checkPlans({"table stock { units: int? @explicit @unique }",
                "table stock { units: int? @explicit @long @unique }",
                {.short_statements = true}});
}

BOOST_AUTO_TEST_CASE(table_without_a_key) {
    checkPlans({"table log @plain { units: int }", "table log @plain { units: int @tiny }"});
}

BOOST_AUTO_TEST_CASE(table_with_a_trigger) {
    Facts facts;
    facts.tables["stock"] = {
        .bytes = 3 << 20,
        .triggers = {{"audit", "AFTER", "UPDATE", "app@%", "ANSI", "utf8mb4", "utf8mb4_bin", "SET @seen = NEW.id"}}};
    checkPlans({wide_stock, "table stock { units: int @explicit @long }", facts});
}

BOOST_AUTO_TEST_CASE(key_with_a_reference) {
    checkPlans({"table a { id: int @explicit @auto_increment }  table b { a: ref(a) }",
                "table a { id: int @explicit @long @auto_increment }  table b { a: ref(a) }"});
}

BOOST_AUTO_TEST_CASE(index_with_a_name_of_its_own) {
    checkPlans({"table t { n: int @explicit @index }",
                "table t { n: int @explicit }",
                {.names = {{"t", {{"ix_n", "by_hand"}}}}}});
}

BOOST_AUTO_TEST_CASE(lookup_table) {
    checkPlans({.from = "table t { n: int @explicit }",
                .to = R"(table ns @from(t) @distinct { n: int @explicit @unique }
                         table t { to: ref(ns) @lookup(n = n) })",
                .on_every_release = false});
}

BOOST_AUTO_TEST_CASE(split) {
    checkPlans({.from = "table t { n: int @explicit }",
                .to = R"(table part @plain @from(t) { t: ref(t) @convert(id)  n: int  @key(t) }  table t {})",
                .on_every_release = false});
}

BOOST_AUTO_TEST_CASE(first_of_equal_rows) {
    checkPlans({.from = "table t { n: int @explicit }",
                .to = "table t { n: int @explicit @unique @keep_first(id) }",
                .on_every_release = false});
}

BOOST_AUTO_TEST_CASE(rollback_of_a_conversion) {
    checkPlans({.from = wide_stock, .to = narrow_stock, .offline = true, .reversals = 1, .on_every_release = false});
}

BOOST_AUTO_TEST_CASE(redo_of_a_conversion) {
    checkPlans({.from = wide_stock, .to = narrow_stock, .offline = true, .reversals = 2, .on_every_release = false});
}

BOOST_AUTO_TEST_CASE(a_change_that_no_rule_covers_is_refused) {
    CHECK_CONTAINS(errorOf([] {
                       printedPlan({wide_stock, "table stock { units: date @explicit }"}, Dialect());
                   }),
                   "no rule converts int to date");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
