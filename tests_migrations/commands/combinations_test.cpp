// Formulas beside other changes, and how the losses of a combination are named.

#include "tests_migrations/fixtures/combination_fixture.hpp"
#include "tests_support/error_message.hpp"

namespace remold::testing {
namespace {

BOOST_FIXTURE_TEST_SUITE(formulas_in_combination, CombinationFixture)

BOOST_AUTO_TEST_CASE(a_formula_that_judges_old_values_or_has_a_rule_follows_the_rows_that_it_reads) {
    const auto file = [](const std::string& child) {
        return plain("t", "id: int  w: int") + plain("c", "id: int  t: ref(t)  " + child);
    };
    start(file("w: int?"), {"INSERT INTO t VALUES (1, 5)", "INSERT INTO c VALUES (1, 1, 5)"});
    const auto prepare_and_write = [&](const std::string& changed, int value) {
        sql("UPDATE t SET w = 5");
        remold::migrate(database, Schema::parse(changed), {.prepare = true});
        sql(fmt::format("UPDATE t SET w = {}", value));
    };
    for (const auto& [attribute, value] : {std::pair("@overridable(t.w)", "5"), {"@computed(t.w)", "50"}}) {
        prepare_and_write(file(fmt::format("w: int? {}", attribute)), 50);
        migrate(file(fmt::format("w: int? {}", attribute)));
        BOOST_TEST(text("SELECT w FROM c") == value);
        rollback();
        BOOST_TEST(text("SELECT w FROM c") == "5");
    }
    const auto checked = file("w: int?  x: int? @computed(t.w) @check(x >= 0)");
    prepare_and_write(checked, -5);
    BOOST_TEST(violationsOf(refusal(checked)) == "c.x check 1");
}

BOOST_AUTO_TEST_CASE(values_that_come_only_after_the_swap_are_refused_where_that_would_do_harm) {
    const auto file = [](const std::string& name, const std::string& child) {
        return plain("t", "id: int  w: int  name: string @length(9) " + name) +
               plain("c", "id: int  t: ref(t)  w: int? " + child);
    };
    start(file("", ""), {"INSERT INTO t VALUES (1, 5, 'a'), (2, 7, 'A')", "INSERT INTO c VALUES (1, 2, 7)"});
    const auto refusal_of = [&](const std::string& child) {
        return errorOf([&] { plan(file("@unique @keep_first(id)", child)); });
    };
    CHECK_CONTAINS(refusal_of("x: int? @computed(t.w) @check(x > 5)"), "its rules could not be checked");
    CHECK_CONTAINS(refusal_of("@overridable(t.w)"), "its overrides could not be told");
    CHECK_CONTAINS(refusal_of("x: int? @computed(t.w)  at: datetime? @auto_update"), "ON UPDATE timestamps");
    CHECK_CONTAINS(errorOf([&] { plan(schema + plain("part @from(c)", "id: int  w: int? @overridable(id * 2)")); }),
                   "its table is being filled");
    migrate(file("@unique @keep_first(id)", "@computed(t.w)"));
    BOOST_TEST(text("SELECT w FROM c") == "5");
    goBackToOriginal();
}

BOOST_AUTO_TEST_CASE(a_formula_sees_the_new_values_of_a_generated_column) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, c INT, g INT AS (c * 2) STORED)");
    sql("INSERT INTO t (id, c) VALUES (1, 1)");
    adopt();
    const auto changed = with("t", {"c: int? @convert(c + 10) @revert(c = c - 10)  h: int? @computed(g + 1)"});
    CHECK_CONTAINS(plan(changed).text(), "'g' is generated from a column that gets other values");
    change(changed, "SELECT g, h FROM t", "22, 23");
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_FIXTURE_TEST_SUITE(losses_are_named, CombinationFixture)

BOOST_AUTO_TEST_CASE(a_merge_is_a_loss) {
    const std::string sign = "sign: string @length(9) @collate(utf8mb4_bin)";
    start(plain("votes", "id: int " + sign), {"INSERT INTO votes VALUES (1, '👍'), (2, '👎'), (3, 'x')"});
    const auto signs = [](const std::string& more) {
        return plain("signs @from(votes) @distinct",
                     "id: int @auto_increment  name: string @length(9) @convert(sign) " + more);
    };
    const auto looked_up = plain("votes", "id: int  sign: ref(signs) @lookup(name = sign)");
    options.strict = true;
    BOOST_TEST(lossesOf(refusal(signs("") + schema)) == "signs.name merged 1");
    const auto report = refusal(signs("") + looked_up);
    BOOST_TEST(lossesOf(report) == "signs.name merged 1; votes.sign merged 1");
    CHECK_CONTAINS(report.text(), "@collate(...) that tells them apart");
    change(signs("@collate(utf8mb4_bin)") + looked_up, "SELECT COUNT(*) FROM signs", "3");

    options.strict = false;
    migrate(signs("") + looked_up);
    goBackToOriginal();
}

BOOST_AUTO_TEST_CASE(a_value_that_a_formula_clears_is_no_respelling) {
    start(plain("games", "id: int  score: int?"), {"INSERT INTO games VALUES (1, 5)"});
    migrate(plain("games", "id: int  score: int? @convert(NULL)"));
    CHECK_CONTAINS(remold({"losses"}).out, "cleared");
}

BOOST_AUTO_TEST_CASE(pruning_erases_a_deleted_row_from_a_baseline_too) {
    const auto notes = plain("notes", "id: int  post: ref(posts)  body: string");
    start(plain("posts", "id: int") + notes,
          {"INSERT INTO posts VALUES (1)", "INSERT INTO notes VALUES (1, 1, 'open'), (2, 1, 'secret')"});
    migrate(plain("posts", "id: int  last: string? @convert(MAX(notes.body))") + notes);
    rollback();
    sql("DELETE FROM notes WHERE id = 2");
    CHECK_CONTAINS(remold({"prune", "--deleted"}).out, "1 baseline row of 'notes'");
    BOOST_TEST(text("SELECT body FROM _remold_kept_baseline_3_1") == "open");
    redo();
    BOOST_TEST(text("SELECT `last` FROM posts") == "open");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
