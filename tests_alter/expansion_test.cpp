// --expand: each kind of change while both layouts work, and the ways out of that.

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include <remold/migrate/standing.hpp>

#include "tests_alter/fixtures/expansion_fixture.hpp"
#include "tests_support/check_contains.hpp"
#include "tests_support/error_message.hpp"

namespace remold::testing {
namespace {

std::string tableOf(const std::string& properties) {
    return fmt::format("table t @plain {{ id: int  {}  @key(id) }}", properties);
}

/// "reason; reason (advice)"
std::string breaksBetween(const std::string& from, const std::string& to) {
    std::vector<std::string> lines;
    for (const auto& each : diff(Schema::parse(from), Schema::parse(to)).breaks)
        lines.push_back(each.reason + (each.expand_helps ? "" : " (" + each.advice + ")"));
    return fmt::to_string(fmt::join(lines, "; "));
}

}  // namespace

BOOST_FIXTURE_TEST_SUITE(expansion, ExpansionFixture)

BOOST_AUTO_TEST_CASE(both_layouts_work_and_each_step_goes_back) {
    stockProducts();
    const auto before = structure();
    BOOST_TEST(lossesOf(expand(new_products)) == "products.rgb unconvertible 1; products.stock filled 2");
    BOOST_TEST(newView() == "a, 0, 1.99, 1; b, 7, 5.00, 2");
    sql("INSERT INTO products (sku, color, cents, fax) VALUES ('c', 'red', 0, '557')");
    sql("INSERT INTO products (code, rgb, price, brand_id, stock) VALUES ('d', 0, 0.5, 2, 9)");
    sql("UPDATE products SET price = price + 1, code = 'A' WHERE id = 1");
    const std::string olds = "A, black, 299, 1; b, 007, 500, 2; c, red, 0, NULL; d, 0, 50, 2";
    const std::string news = "A, 0, 2.99, 1; b, 7, 5.00, 2; c, 0, 0.00, NULL; d, 0, 0.50, 2";
    BOOST_TEST(oldView() == olds);
    BOOST_TEST(newView() == news);
    CHECK_CONTAINS(errorOf([&] { sql("UPDATE products SET cents = 1, price = 2"); }), "are both written, and disagree");
    const auto shown = remold({"status"});
    BOOST_TEST(shown.exit_code == 0);
    CHECK_CONTAINS(shown.out, "1 write unconvertible in 'rgb' of 'products'");

    BOOST_TEST(lossesOf(migrate(new_products)) == "products.color unconvertible 2; products.fax dropped 4");
    BOOST_TEST(newView() == news);
    BOOST_TEST(structure() == freshStructure(new_products));
    BOOST_TEST(leftovers() == "");
    BOOST_TEST(migrate(new_products).changes.empty());

    rollback();
    BOOST_TEST(oldView() == olds);
    sql("UPDATE products SET rgb = 8 WHERE id = 2");
    rollback();
    BOOST_TEST(text("SELECT color, fax FROM products ORDER BY id") == "black, 555; 8, 556; red, 557; 0, -");
    BOOST_TEST(structure() == before);
    BOOST_TEST(leftovers() == "");
    redo(database);
    BOOST_TEST(text("SELECT stock FROM products ORDER BY id") == "0; 0; 0; 9");
    redo(database);
    CHECK_CONTAINS(remold({"history"}).out, "(contraction)");
    BOOST_TEST(!status(database).expanded);
}

BOOST_AUTO_TEST_CASE(a_rename_is_contracted_without_reading_a_row) {
    migrate(
        tableOf("a: string @length(9) @index  f: sql('float')?  at: timestamp @sql_default('current_timestamp()') "
                "@auto_update"));
    const auto renamed = tableOf(
        "b: string @length(9) @index @rename(a)  g: sql('float')? @rename(f)  on: timestamp "
        "@sql_default('current_timestamp()') @auto_update @rename(at)");
    sql("INSERT INTO t VALUES (1, 'x', 4.1, '2001-01-01')");
    expand(renamed);
    sql("INSERT INTO t (id, b, `on`) VALUES (2, '-', '2002-02-02')");
    sql("INSERT INTO t (id, a, f) VALUES (3, 'z', 1e-30)");
    BOOST_TEST(text("SELECT YEAR(`on`) FROM t WHERE id = 1") == "2001");
    sql("UPDATE t SET a = 'X', at = at WHERE id = 1");
    BOOST_TEST(text("SELECT b, YEAR(`on`) < 2003 FROM t WHERE a = b AND f <=> g AND at = `on` ORDER BY id") ==
               "X, 1; -, 1; z, 0");
    BOOST_TEST((migrate(renamed).tables.at(0).mode == TableImpact::Mode::Instant));
    BOOST_TEST(structure() == freshStructure(renamed));
    BOOST_TEST(leftovers() == "");
}

BOOST_AUTO_TEST_CASE(columns_are_split_and_defaults_that_do_not_match_are_told_apart) {
    migrate(tableOf("name: string @length(30)  size: string?  label: string @length(9)"));
    const auto split = tableOf(R"(
        first: string @length(20) @convert(SUBSTRING_INDEX(name, ' ', 1)) @revert(name = CONCAT(first, ' ', last))
        last: string @length(20) @convert(SUBSTRING_INDEX(name, ' ', -1))
        number: int @rename(size)
        label: string @length(9)
        slug: string @length(9) @convert(LOWER(label)))");
    expand(split);
    sql("INSERT INTO t (id, name, label) VALUES (1, 'Mary Ann Lee', 'Ab')");
    sql("INSERT INTO t (id, first, last, number, label, slug) VALUES (2, 'Al', 'Bo', 0, 'Cd', 'own')");
    sql("UPDATE t SET last = 'Co' WHERE id = 2");
    BOOST_TEST(text("SELECT name, first, last, size, number, slug FROM t") ==
               "Mary Ann Lee, Mary, Lee, NULL, 0, ab; Al Co, Al, Co, 0, 0, own");
    CHECK_CONTAINS(errorOf([&] { sql("UPDATE t SET number = NULL"); }), "cannot be null");
    migrate(split);
    BOOST_TEST(structure() == freshStructure(split));
    remold::rollback(database, options, {.to = 1});
    BOOST_TEST(text("SELECT name, size FROM t") == "Mary Ann Lee, NULL; Al Co, 0");
}

BOOST_AUTO_TEST_CASE(the_plan_names_a_formula_that_fills_no_later_row) {
    migrate(tableOf("n: int  old: int?"));
    sql("INSERT INTO t VALUES (1, 4, 0)");
    const auto filled = tableOf(
        "n: int  twice: int? @convert(n * 2)  next: int @default(7) @convert(n + 1)  less: int @convert(n - 1)");
    auto terms = options;
    terms.expand = true;
    for (const auto& report : {remold::plan(database, Schema::parse(filled), terms), expand(filled)}) {
        const auto notes = fmt::to_string(fmt::join(report.notes, "\n"));
        CHECK_CONTAINS(notes,
                       "'twice' in 't' fills only the rows that are there now, and the old code's new rows get NULL");
        CHECK_CONTAINS(notes,
                       "'next' in 't' fills only the rows that are there now, and the old code's new rows get its");
        BOOST_TEST(notes.find("'less' in 't' fills only") == std::string::npos);
    }
    sql("INSERT INTO t (id, n) VALUES (2, 5)");
    sql("INSERT INTO t (id, n, twice, next, less) VALUES (3, 6, NULL, 7, 0)");
    migrate(filled);
    BOOST_TEST(text("SELECT twice, next, less FROM t") == "8, 5, 3; NULL, 7, 4; NULL, 7, 0");
}

BOOST_AUTO_TEST_CASE(what_widens_is_done_at_once_and_what_narrows_waits) {
    migrate(tableOf("n: int  s: string? @length(9)  state: string @length(5) @select('a', 'b')"));
    const auto changed = tableOf(
        "n: int @long  s: string @length(2) @unique  state: string @length(5) @select('b', 'c')  note: string?");
    expand(changed);
    sql("INSERT INTO t (id, n, s, state) VALUES (1, 5000000000, 'long', 'c'), (2, 1, 'long', 'a')");
    BOOST_TEST(violationsOf(refusal(changed)) == "t.state select 1; t.s unique 2");
    BOOST_TEST(status(database).expanded.has_value());
    sql("DELETE FROM t WHERE id = 2");
    BOOST_TEST(lossesOf(migrate(changed)) == "t.s truncated 1");
    BOOST_TEST(structure() == freshStructure(changed));
}

BOOST_AUTO_TEST_CASE(a_renamed_table_has_both_names) {
    migrate("table users { mail: string? @explicit }  table posts { user: ref(users) }");
    const std::string renamed =
        "table people @rename(users) { email: string? @explicit @rename(mail) }  table posts { user: ref(people) }";
    const auto write = [&](int id) {
        sql(fmt::format("INSERT INTO people (id, email) VALUES ({}, 'new')", id));
        database.query("people").where("id = ?", id).update({{"email", "newer"}});
        BOOST_TEST(text(fmt::format("SELECT mail FROM users WHERE id = {}", id)) == "newer");
    };
    expand(renamed);
    write(1);
    BOOST_TEST(status(database).drift.empty());
    migrate(renamed);
    BOOST_TEST(structure() == freshStructure(renamed));
    rollback();
    write(2);
    rollback();
    BOOST_TEST(text("SELECT mail FROM users") == "newer; newer");
    BOOST_TEST(text("SHOW TABLES LIKE 'people'") + leftovers() == "");
}

BOOST_AUTO_TEST_CASE(keys_of_data_follow_each_other_through_database) {
    migrate("table t { grams: int  colour: string? @default('red')  tag: string? }");
    const std::string changed = R"(table t {
        kilos: decimal(12, 3) @rename(grams) @convert(grams / 1000) @revert(grams = kilos * 1000)
        color: string? @explicit @default('red') @rename(colour)
        tag: string? @explicit
    })";
    expand(changed);
    const auto table = database.query("t");
    table.insert({{"grams", 1500}, {"colour", Value()}, {"tag", "x"}});
    table.insert({{"kilos", 2}, {"color", "blue"}});
    table.insert({{"kilos", 0}});
    table.where("id = 2").select("grams + 1 AS grams").bulkUpdate();
    std::string shown;
    for (const auto& row : table.select("CONCAT_WS(' ', grams, kilos, colour, color, tag)").orderBy("id").get())
        shown += row.values()[0].text() + "; ";
    BOOST_TEST(shown == "1500 1.500 x; 2001 2.001 blue blue; 0 0.000 red red; ");
    migrate(changed);
    BOOST_TEST(table.value("SUM(kilos)").text() == "3.501");
    BOOST_TEST(text("SELECT COUNT(*) FROM t WHERE _data LIKE '%grams%' OR _data LIKE '%colour%'") == "0");
}

BOOST_AUTO_TEST_CASE(plain_sql_that_replaces_data_cannot_wipe_out_the_other_layouts_value) {
    migrate("table t { a: int?  b: int? }");
    expand("table t { c: int? @rename(a)  d: int? @explicit @rename(b) }");
    const auto table = database.query("t");
    table.insert({{"a", 1}, {"b", 2}});
    const auto shown = [&] { return table.value("MAX(CONCAT_WS(' ', a ?? 0, b ?? 0, c ?? 0, d ?? 0))").text(); };
    sql::Connection plain(db.address());
    plain.execute("SET @remold_session = NULL");
    for (const auto& [document, key] : {std::pair(R"('{"a": 1, "b": 2}')", "'c'"),
                                        {R"('{"c": 1, "b": 2}')", "'a'"},
                                        {R"('{"a": 7, "b": 2}')", "'c'"},
                                        {"NULL", "'b'"}}) {
        CHECK_CONTAINS(
            errorOf([&, document = document] { plain.execute(fmt::format("UPDATE t SET _data = {}", document)); }),
            fmt::format("_data has to keep its key {}", key));
    }
    BOOST_TEST(shown() == "1 2 1 2");
    plain.execute("UPDATE t SET _data = JSON_SET(_data, '$.b', NULL, '$.c', 5)");
    BOOST_TEST(shown() == "5 0 5 0");
    table.select("NULL AS a").bulkUpdate();
    BOOST_TEST(shown() == "0 0 0 0");
}

BOOST_AUTO_TEST_CASE(a_json_null_in_the_place_of_no_key_is_no_write) {
    migrate("table t { a: string? }");
    database.query("t").insert({{"a", "black"}});
    expand("table t { c: int? @rename(a) @default(NULL) }");
    sql("SET @remold_session = NULL");
    for (const auto* change : {"JSON_SET(_data, '$.c', NULL)", "JSON_REMOVE(_data, '$.c')"}) {
        sql(fmt::format("UPDATE t SET _data = {}", change));
        BOOST_TEST(database.query("t").value("a").text() == "black");
    }
}

BOOST_AUTO_TEST_CASE(the_applications_triggers_see_every_write_and_are_followed) {
    stockProducts();
    sql("CREATE TRIGGER shout BEFORE INSERT ON products FOR EACH ROW SET NEW.sku = UPPER(NEW.sku)");
    expand(new_products);
    sql("INSERT INTO products (code, price, stock) VALUES ('new', 1, 0)");
    sql("INSERT INTO products (sku, cents, fax) VALUES ('old', 1, '')");
    migrate(new_products);
    sql("INSERT INTO products (code, price, stock) VALUES ('last', 1, 0)");
    BOOST_TEST(text("SELECT code FROM products WHERE id > 2 ORDER BY id") == "NEW; OLD; LAST");
}

BOOST_AUTO_TEST_CASE(plain_sql_can_insert_beside_a_computed_column_that_it_does_not_know) {
    migrate(tableOf("n: int  old: int @computed(n + 1)  stored: int @virtual(n + 2)"));
    const auto changed = tableOf("n: int  stored: int @computed(n + 2)  added: int @computed(n + 3)");
    CHECK_CONTAINS(plan(changed).text(), "'added' is new and required");
    expand(changed);
    sql("INSERT INTO t (id, n, old) VALUES (1, 10, 11)");
    sql("INSERT INTO t (id, n, `stored`, added) VALUES (2, 20, 22, 23)");
    database.indexAll();
    migrate(changed);
    BOOST_TEST(text("SELECT `stored`, added FROM t ORDER BY id") == "12, 13; 22, 23");
}

BOOST_AUTO_TEST_CASE(bits_labels_checks_and_keys_with_defaults) {
    migrate(
        tableOf("b: sql('bit(1)')  e: enum('a', 'b')?  c: int @check(c >= 0)  d: datetime @implicit @default(NOW())"));
    expand(tableOf(
        R"(flag: sql('bit(1)') @rename(b)  s: string? @length(5) @rename(e)  day: datetime @default(NOW()) @rename(d)
                      p: decimal(12, 2) @rename(c) @convert(c / 100) @revert(c = p * 100))"));
    sql("INSERT INTO t (id, flag, s, p) VALUES (1, 1, 'b', -1)");
    CHECK_CONTAINS(errorOf([&] { sql("UPDATE t SET s = '1'"); }), "'e' of table 't' cannot hold this value");
    sql("UPDATE t SET p = 1");
    rollback();
    BOOST_TEST(text("SELECT b + 0, e, c, JSON_LENGTH(_data) FROM t") == "1, b, 100, 1");
}

BOOST_AUTO_TEST_CASE(under_strict_a_write_that_the_other_layout_cannot_hold_is_refused) {
    migrate(tableOf("color: string?"));
    options.strict = true;
    expand(tableOf("rgb: int? @rename(color)"));
    sql("INSERT INTO t (id, color) VALUES (1, '007')");
    CHECK_CONTAINS(errorOf([&] { sql("UPDATE t SET color = 'black'"); }), "'rgb' of table 't' cannot hold this value");
    BOOST_TEST(migrate(tableOf("rgb: int? @rename(color)")).losses.empty());
}

BOOST_AUTO_TEST_CASE(values_are_kept_if_someone_has_dropped_the_triggers) {
    migrate(tableOf("a: int?"));
    expand(tableOf("b: int? @rename(a)"));
    sql("DROP TRIGGER _remold_2_0_twins_insert");
    sql("INSERT INTO t (id, a) VALUES (1, 5)");
    BOOST_TEST(remold({"status"}).exit_code == 2);
    BOOST_TEST(lossesOf(migrate(tableOf("b: int? @rename(a)"))) == "t.a dropped 1");
}

BOOST_AUTO_TEST_CASE(a_plan_says_what_breaks_and_whether_expanding_helps) {
    const auto between = [](const std::string& from, const std::string& to) {
        return breaksBetween(tableOf(from), tableOf(to));
    };
    BOOST_TEST(between("a: int", "a: int? @long @index  b: int? @unique  c: int @default(1)") == "");
    BOOST_TEST(
        between("a: int?  b: int  c: int", "a: int @unique  d: int @rename(b)  e: bool") ==
        "'a' becomes required; 'b' is renamed to 'd'; 'e' is new and required; 'c' is dropped; (a) becomes unique");
    CHECK_CONTAINS(between("a: string", "a: int"), "(one name cannot have two meanings");
    CHECK_CONTAINS(between("a: int", "a: int @convert(a * 2) @revert(a = a / 2)"),
                   "(one name cannot have two meanings");
    CHECK_CONTAINS(between("a: int", "b: int @convert(a * 2)"), "add a @revert");
    CHECK_CONTAINS(between("a: int  r: int", "b: int @convert(a * r) @revert(a = b / r)  r: int"),
                   "which both layouts have");
    CHECK_CONTAINS(between("a: int  l: int?", "b: int @convert(a) @revert(a = b, l = 1)"),
                   "reads nothing of the new row");
    CHECK_CONTAINS(
        between("a: int?  m: int? @sql_default('(a + 1)')", "b: int? @rename(a)  m: int? @sql_default('(b + 1)')"),
        "the default of another column reads it");
    CHECK_CONTAINS(between("up: ref(t)? @on_delete(set_null)", "above: int? @rename(up)"),
                   "a cascade fires no trigger");
    CHECK_CONTAINS(between("n: int  up: ref(t)?", "n: int @unique @keep_first(id)  above: ref(t)? @rename(up)"),
                   "a @keep_first turns it to other rows");
    for (const auto& [from, to, reason] : {std::tuple("@computed(id)", "", "is no longer computed"),
                                           {"@overridable(id)", "", "is no longer computed"},
                                           {"", "@computed(id)", "can no longer be written"},
                                           {"@overridable(id)", "@virtual(id)", "can no longer be written"},
                                           {"", "@overridable(id)", "is computed until it is written"}}) {
        CHECK_CONTAINS(between(fmt::format("a: int {}", from), fmt::format("a: int {}", to)),
                       fmt::format("'a' {} (one name cannot stand both for a formula and", reason));
    }
    BOOST_TEST(between("a: int @computed(id)", "a: int @overridable(id + 1)").empty());
    CHECK_CONTAINS(between("a: int @default(1)", "b: int @rename(a) @default(2)"), "do not stand for each other");
    CHECK_CONTAINS(breaksBetween(tableOf(""), "table t @plain { no: int @rename(id)  @key(no) }"),
                   "a key cannot have two forms");
    CHECK_CONTAINS(
        breaksBetween(tableOf("a: int"), tableOf("") + " table u @plain @from(t) { id: int  a: int  @key(id) }"),
        "no trigger can keep two tables in step");

    stockProducts();
    folder.write("new.schema", new_products);
    folder.write("old.schema", old_products);
    CHECK_CONTAINS(remold({"plan", "new.schema"}).out,
                   "in 'products', 'sku' is renamed to 'code'; --expand keeps both layouts working");
    CHECK_CONTAINS(remold({"plan", "new.schema", "--json"}).out, R"("expand_helps": true)");
    CHECK_CONTAINS(remold({"diff", "old.schema", "new.schema", "--markdown"}).out, "**Breaks running code.**");
    BOOST_TEST(remold({"diff", "old.schema", "new.schema", "--require-compatible"}).exit_code == 3);
    BOOST_TEST(remold({"migrate", "new.schema", "--require-compatible"}).exit_code == 3);
    const auto shown = remold({"plan", "new.schema", "--expand", "--require-compatible"});
    BOOST_TEST(shown.exit_code == 0);
    CHECK_CONTAINS(shown.out, "At the contraction\n");
    folder.write("bad.schema", "table makers @plain { id: string @length(5)  @key(id) }");
    BOOST_TEST(remold({"migrate", "bad.schema", "--expand"}).exit_code == 3);
}

BOOST_AUTO_TEST_CASE(nothing_else_runs_meanwhile_and_a_folder_expands_one_version) {
    std::filesystem::create_directory(folder.path() / "versions");
    folder.write("versions/V1.schema", tableOf("a: int?"));
    BOOST_TEST(remold({"migrate", "versions"}).exit_code == 0);
    folder.write("versions/V2.schema", tableOf("b: int? @rename(a)"));
    folder.write("versions/V3.schema", tableOf("c: int? @rename(b)"));
    BOOST_TEST(remold({"migrate", "versions", "--expand", "--prepare"}).exit_code == 0);
    BOOST_TEST(remold({"migrate", "versions"}).exit_code == 0);
    BOOST_TEST(remold({"migrate", "versions", "--expand"}).exit_code == 0);
    BOOST_TEST((hasColumn("t", "a") && hasColumn("t", "b") && !hasColumn("t", "c")));
    for (const auto* properties : {"a: int?", "b: int? @rename(a)"})
        BOOST_TEST((standing(database, Schema::parse(tableOf(properties))) == Standing::Current));
    CHECK_CONTAINS(errorOf([&] { migrate(tableOf("z: int?")); }), "run 2 has expanded the database");
    sql("CREATE TABLE other (id INT PRIMARY KEY)");
    CHECK_CONTAINS(errorOf([&] { alter("ALTER TABLE other ADD x INT"); }), "run 2 has expanded the database");
    BOOST_TEST(remold({"migrate", "versions"}).exit_code == 0);
    BOOST_TEST((hasColumn("t", "c") && !hasColumn("t", "a") && !hasColumn("t", "b")));
}

BOOST_AUTO_TEST_CASE(a_column_that_another_table_refers_to_is_refused_before_it_has_a_twin) {
    onServer({"CREATE TABLE p (id INT PRIMARY KEY, code INT UNIQUE, n INT)",
              "CREATE TABLE c (id INT PRIMARY KEY, code INT, FOREIGN KEY (code) REFERENCES p (code))"});
    const auto before = definitions();
    options.expand = true;
    CHECK_CONTAINS(errorOf([&] { alter("ALTER TABLE p RENAME COLUMN code TO tag"); }),
                   "a foreign key of table 'c' refers to 'code'");
    BOOST_TEST(definitions() == before);
    alter("ALTER TABLE p RENAME COLUMN n TO m");
    BOOST_TEST((hasColumn("p", "n") && hasColumn("p", "m")));
}

BOOST_AUTO_TEST_CASE(statements_end_as_on_the_server_after_their_contraction) {
    const std::string statements =
        "ALTER TABLE carts CHANGE size amount INT NOT NULL, ADD paid INT NOT NULL FIRST, DROP note, RENAME TO baskets";
    AlterFixture twin;
    for (auto* each : {static_cast<AlterFixture*>(this), &twin})
        each->onServer(
            {"CREATE TABLE carts (id INT PRIMARY KEY, size VARCHAR(9) NOT NULL, note TEXT NOT NULL, KEY by_size "
             "(size))",
             "INSERT INTO carts VALUES (1, '012', 'x')"});
    options.expand = true;
    alter(statements, {.keep = false});
    sql("INSERT INTO baskets (id, amount, paid) VALUES (2, 7, 0)");
    twin.sql("INSERT INTO carts VALUES (2, '7', '')");
    BOOST_TEST(text("SELECT size FROM carts ORDER BY id") == "012; 7");
    prune(database);
    options.expand = false;
    alter(statements, {.keep = false});
    twin.onServer({statements});
    BOOST_TEST(definitions() + exactRows() + ownTables() == twin.definitions() + twin.exactRows());
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace remold::testing
