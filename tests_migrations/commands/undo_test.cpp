#include <boost/test/unit_test.hpp>

#include "tests_migrations/fixtures/adoption_fixture.hpp"
#include "tests_support/error_message.hpp"

namespace remold::testing {
namespace {

struct UndoFixture : AdoptionFixture {
    static std::string items(const std::string& properties) {
        return "table t @plain { id: int  " + properties + "  @key(id) }";
    }

    Report redo() { return remold::redo(database, options); }

    /// "2 t.price unconvertible 1: 25.00"
    std::string kept() const {
        std::string list;
        eachKept(database, {.each_row = true}, [&](const AffectedValue& value) {
            list +=
                fmt::format("{}{} {}.{} {} {}: {}", list.empty() ? "" : "; ", value.run, value.table, value.property,
                            value.kind, value.row.key.front().second.text(), value.row.old_value.text());
            return true;
        });
        return list;
    }
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(undo, UndoFixture)

BOOST_AUTO_TEST_CASE(a_revert_takes_new_values_back_and_keeps_only_what_it_misses) {
    migrate(items("cents: int  name: string?"));
    sql("INSERT INTO t VALUES (1, 2000, 'Ada Lovelace'), (2, 1999, 'Cher'), (3, 5, 'Grace B. Hopper'), (4, 0, NULL)");
    const auto split = items(
        "price: decimal(12, 1) @rename(cents) @convert(cents / 100) @revert(cents = price * 100) "
        "first: string? @convert(SUBSTRING_INDEX(name, ' ', 1)) @revert(name = first + ' ' + last) "
        "last: string? @convert(SUBSTRING_INDEX(name, ' ', -1))");
    const auto preview = plan(split);
    BOOST_TEST(preview.violations.empty());
    BOOST_TEST(lossesOf(preview) == "t.price rounded 2; t.name dropped 2");
    CHECK_CONTAINS(
        preview.text(),
        "@revert(name = first + ' ' + last) fails to give the old value in 2 rows, e.g. id 2 'Cher Cher' for 'Cher'");
    CHECK_CONTAINS(preview.json(), R"("property": "cents", "formula": "price * 100", "failures": 2)");
    BOOST_TEST(lossesOf(migrate(split)) == lossesOf(preview));

    sql("UPDATE t SET price = 25, last = 'King' WHERE id = 1");
    sql("UPDATE t SET first = 'Amazing' WHERE id = 3");
    sql("INSERT INTO t VALUES (5, 1.5, 'Mary Ann', 'Evans')");
    const auto written = rows();
    // 'Mary Ann Evans' does not say where the first name ends.
    BOOST_TEST(lossesOf(rollback()) == "t.first dropped 1");
    BOOST_TEST(text("SELECT cents, name FROM t ORDER BY id") ==
               "2500, Ada King; 1999, Cher; 5, Amazing Hopper; 0, NULL; 150, Mary Ann Evans");
    redo();
    BOOST_TEST(rows() == written);
}

BOOST_AUTO_TEST_CASE(a_revert_that_cannot_work_is_refused_with_its_place) {
    migrate(items("a: int?  b: int?"));
    const auto error = [&](const std::string& attributes) {
        return errorOf([&] { return plan(items("b: int?  c: int? " + attributes)); });
    };
    CHECK_CONTAINS(error("@revert(a = c)"), "@revert undoes a @convert, and this property has none");
    CHECK_CONTAINS(error("@convert(a) @revert(c * 2)"), "expected a property, '=' and a formula");
    CHECK_CONTAINS(error("@convert(a) @revert(c = a)"),
                   "1:64: @revert names a property as it was before this migration");
    CHECK_CONTAINS(error("@convert(a) @revert(a = a)"), "Names in the formulas of @revert mean the row as it is after");
    CHECK_CONTAINS(error("@convert(b) @revert(b = c)"), "'b' is neither dropped nor converted");
    CHECK_CONTAINS(error("@convert(a) @revert(a = c * RAND())"), "@revert can read only what is stored in its own row");
    const auto text = Schema::parse(items("c: bool @convert(a) @REVERT(a=c ? 1 : 0, `b b` = NOT c)")).text();
    CHECK_CONTAINS(text, "@revert(a = c ? 1 : 0, `b b` = NOT c)");
    BOOST_TEST(Schema::parse(text).text() == text);
}

BOOST_AUTO_TEST_CASE(without_a_revert_no_new_value_passes_for_converted) {
    migrate(items("cents: int?  mail: string?"));
    sql("INSERT INTO t VALUES (1, 2000, 'A@x'), (2, 700, 'b@x'), (3, 0, NULL)");
    migrate(items("price: decimal(12, 2)? @rename(cents) @convert(cents / 100)  mail: string? @convert(LOWER(mail))"));
    sql("UPDATE t SET price = 25, mail = 'new@x' WHERE id = 1");
    sql("INSERT INTO t VALUES (4, 3, 'Big@x')");
    const auto written = rows();

    const std::string losses = "t.cents unconvertible 2; t.mail unconvertible 1";
    BOOST_TEST(lossesOf(planRollback(database)) == losses);
    BOOST_TEST(remold({"rollback", "--strict"}).exit_code == 3);
    BOOST_TEST(rows() == written);
    BOOST_TEST(lossesOf(rollback()) == losses);
    BOOST_TEST(text("SELECT cents, mail FROM t ORDER BY id") == "2000, new@x; 700, b@x; 0, NULL; NULL, Big@x");
    BOOST_TEST(kept() ==
               "3 t.cents unconvertible 1: 25.00; 3 t.cents unconvertible 4: 3.00; 3 t.mail unconvertible 4: Big@x");

    sql("UPDATE t SET cents = 800 WHERE id = 2");
    redo();
    BOOST_TEST(text("SELECT price, mail FROM t ORDER BY id") == "25.00, new@x; 8.00, b@x; 0.00, NULL; 3.00, Big@x");
    rollback();
    BOOST_TEST(text("SELECT cents FROM t WHERE id < 4 ORDER BY id") == "2000; 800; 0");
}

BOOST_AUTO_TEST_CASE(a_rollback_loses_only_what_was_written_since_and_a_redo_brings_it_back) {
    migrate(items("a: string?") + " table old { x: int? }");
    sql("INSERT INTO t VALUES (1, 'black'), (2, '7')");
    sql("INSERT INTO old (_data) VALUES ('{\"x\": 1}')");
    const auto original = everything();
    migrate(items("a: int?  n: int? @default(5)  size: int? @convert(LENGTH(a))  at: datetime? "
                  "@sql_default('current_timestamp()')") +
            " table fresh { y: int? @explicit }");
    BOOST_TEST(lossesOf(planRollback(database)) == "t.at dropped 2");
    sql("UPDATE t SET n = NULL, size = 9, at = '2020-01-01' WHERE id = 1");
    sql("UPDATE t SET n = 6, at = NULL WHERE id = 2");
    sql("INSERT INTO fresh (y) VALUES (3)");
    const auto written = everything();
    for (int round = 0; round < 2; ++round) {
        BOOST_TEST(lossesOf(rollback()) == "t.n dropped 1; t.size dropped 1; t.at dropped 1; fresh. dropped 1");
        BOOST_TEST(firstDifference(everything(), original) == "");
        BOOST_TEST(lossesOf(planRedo(database)) == "t.a unconvertible 1; old. dropped 1");
        redo();
        BOOST_TEST(firstDifference(everything(), written) == "");
    }
    CHECK_CONTAINS(errorOf([&] { return redo(); }), "there is no rollback to take back");
}

BOOST_AUTO_TEST_CASE(a_redo_resumes_after_a_kill) {
    forEachPoint(1, 20, [&](int point) {
        UndoFixture trial;
        trial.migrate(items("a: string?"));
        trial.sql("INSERT INTO t VALUES (1, 'black'), (2, '7')");
        trial.migrate(items("a: int?  b: int?"));
        trial.sql("UPDATE t SET b = id");
        const auto written = trial.everything();
        trial.rollback();
        const auto last = trial.dieAt(point, [&] { trial.redo(); });
        if (last && trial.text("SELECT COUNT(*) FROM _remold_runs WHERE id = 4 AND state = 'done'") == "0")
            trial.redo();
        BOOST_TEST(firstDifference(trial.everything(), written) == "");
        return last.has_value();
    });
}

BOOST_AUTO_TEST_CASE(going_back_to_a_run_and_forth_again) {
    std::vector<std::string> states;
    for (const auto* properties : {"a: string?", "a: int?", "b: int? @rename(a)", "c: int?"}) {
        migrate(items(properties));
        if (states.empty()) sql("INSERT INTO t VALUES (1, 'black'), (2, '7')");
        states.push_back(rows());
    }
    CHECK_CONTAINS(remold({"rollback", "--to", "9"}).err, "there is no run 9");
    CHECK_CONTAINS(remold({"rollback", "--to", "1", "--dry-run"}).out, "show only once the rollback before it is done");
    BOOST_TEST(remold({"rollback", "--to", "4"}).out.ends_with("migration 4 is the current one already\n"));
    BOOST_TEST(rows() == states[3]);
    remold::rollback(database, options, {.to = 1});
    BOOST_TEST(rows() == states[0]);
    CHECK_CONTAINS(remold({"rollback", "--to", "3"}).err, "run 3 is rolled back, so no rollback leads to it");
    for (std::size_t i = 1; i < states.size(); ++i) {
        BOOST_TEST(remold({"redo"}).exit_code == 0);
        BOOST_TEST(rows() == states[i]);
    }
    BOOST_TEST(history(database).back().redoes == 5U);

    prune(database, {.runs = {8}});
    CHECK_CONTAINS(remold({"rollback", "--to", "1"}).err, "migration 8 cannot be rolled back");
    BOOST_TEST(rows() == states[3]);
}

BOOST_AUTO_TEST_CASE(unfinished_undoes_nothing_else) {
    BOOST_TEST(remold({"rollback", "--unfinished"}).exit_code == 0);
    stock(20);
    const auto before = everything();
    BOOST_TEST(remold({"rollback", "--unfinished"}).exit_code == 0);
    interrupt(new_shop, among_triggers);
    CHECK_CONTAINS(remold({"rollback", "--dry-run"}).out, "migration 2 is unfinished, and would be undone");
    for (int i = 0; i < 2; ++i) BOOST_TEST(remold({"rollback", "--unfinished"}).exit_code == 0);
    BOOST_TEST(firstDifference(everything(), before) == "");
}

BOOST_AUTO_TEST_CASE(a_value_whose_row_has_another_key_stays_kept) {
    migrate(items("phone: string?"));
    sql("INSERT INTO t VALUES (1, '555-1'), (2, '555-2')");
    migrate(items(""));
    sql("UPDATE t SET id = 9 WHERE id = 1");
    CHECK_CONTAINS(rollback().text(), "1 row of 't' had old values kept that are not put back");
    BOOST_TEST(text("SELECT * FROM t ORDER BY id") == "2, 555-2; 9, NULL");
    BOOST_TEST(kept() == "2 t.phone dropped 1: 555-1");
    BOOST_TEST(prune(database, {.deleted = true}).pruned);
    BOOST_TEST(kept() == "");
}

BOOST_AUTO_TEST_CASE(an_empty_table_comes_back_with_its_trigger_and_counter) {
    sql("CREATE TABLE t (id INT PRIMARY KEY)");
    sql("CREATE TABLE outbox (id INT AUTO_INCREMENT PRIMARY KEY, body VARCHAR(20)) AUTO_INCREMENT = 50");
    sql("CREATE TRIGGER shout BEFORE INSERT ON outbox FOR EACH ROW SET NEW.body = UPPER(NEW.body)");
    adopt();
    migrate(remold({"pull", "t"}).out);
    rollback();
    sql("INSERT INTO outbox (body) VALUES ('hi')");
    BOOST_TEST(text("SELECT * FROM outbox") == "50, HI");
}

BOOST_AUTO_TEST_CASE(pruning_by_age_by_run_and_of_deleted_rows) {
    migrate(items("a: string?  b: string?") +
            " table notes @plain { id: int  owner: ref(t) @on_delete(cascade)  @key(id) }");
    sql("INSERT INTO t VALUES (1, 'a1', 'b1'), (2, 'a2', 'b2')");
    sql("INSERT INTO notes VALUES (10, 1), (20, 2)");
    migrate(items("b: string?"));
    migrate("table people @plain @rename(t) { no: int @long @rename(id)  @key(no) }");
    sql("DELETE FROM people WHERE no = 1");
    BOOST_TEST(!prune(database, {.older_than = std::chrono::days(1)}).pruned);
    CHECK_CONTAINS(remold({"prune", "--deleted", "--dry-run"}).out, "1 dropped row of 'notes' (run 2)");
    BOOST_TEST(prune(database, {.deleted = true}).kept.size() == 3U);
    BOOST_TEST(kept() ==
               R"(2 t.a dropped 2: a2; 2 notes. dropped 20: {"id": 20, "owner": 2}; 3 people.b dropped 2: b2)");

    // With other keys, a row that is not found need not be gone.
    migrate("table people @plain { no: int @long @convert(no + 100)  @key(no) }");
    const auto untraced = prune(database, {.deleted = true});
    BOOST_TEST(!untraced.pruned);
    CHECK_CONTAINS(untraced.notes.at(0), "a later run has dropped 't' or changed its key");
    remold::rollback(database, options, {.to = 3});
    BOOST_TEST(prune(database, {.deleted = true}).notes.empty());

    sql("UPDATE _remold_runs SET finished = finished - INTERVAL 31 DAY WHERE id = 2");
    CHECK_CONTAINS(remold({"prune", "--older-than", "30", "--json"}).out, R"("irreversible": [1, 2])");
    rollback();
    BOOST_TEST(text("SELECT * FROM t") == "2, b2");
    CHECK_CONTAINS(remold({"prune", "--run", "99"}).err, "there is no run 99");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
