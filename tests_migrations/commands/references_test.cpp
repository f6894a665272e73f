// Law 4: a reference keeps its row.

#include "tests_migrations/fixtures/combination_fixture.hpp"
#include "tests_support/error_message.hpp"

namespace remold::testing {
namespace {

BOOST_FIXTURE_TEST_SUITE(references_keep_rows, CombinationFixture)

BOOST_AUTO_TEST_CASE(a_foreign_key_of_several_columns_follows_with_or_without_a_formula_of_its_own) {
    const auto seats = [](const std::string& place) {
        return plain("seats", "hall: int  place: int " + place + " name: string?", "hall, place");
    };
    const auto tickets = [](const std::string& place) {
        return plain("tickets", "id: int  hall: int  place: int? " + place +
                                    " @foreign_key(hall, place) @references(seats, hall, place)");
    };
    start(seats("") + tickets(""), {"INSERT INTO seats VALUES (1, 0, 'aisle'), (1, 1, 'middle'), (1, 2, 'window')",
                                    "INSERT INTO tickets VALUES (1, 1, 0), (2, 1, 1), (3, 1, NULL)"});
    options.strict = true;
    for (const auto* own : {"", "@convert(place + 1)", "@convert(1 + place) @revert(place = place - 1)"}) {
        BOOST_TEST_INFO_SCOPE(own);
        change(seats("@convert(place + 1) @revert(place = place - 1)") + tickets(own),
               "SELECT name FROM tickets LEFT JOIN seats USING (hall, place) ORDER BY id", "aisle; middle; NULL");
    }
}

BOOST_AUTO_TEST_CASE(a_foreign_key_to_a_unique_column_follows) {
    const std::string orders = plain("orders", "id: int  code: int @foreign_key(code) @references(shops, code)");
    start(plain("shops", "id: int  code: int @unique") + orders,
          {"INSERT INTO shops VALUES (1, 10), (2, 20)", "INSERT INTO orders VALUES (1, 10)"});
    change(plain("shops", "id: int  code: int @unique @convert(code + 10)") + orders,
           "SELECT shops.id FROM orders JOIN shops USING (code)", "1");
}

BOOST_AUTO_TEST_CASE(a_refs_own_formula_gives_an_old_key) {
    start(plain("users", "id: int") + plain("tasks", "id: int  owner: ref(users)?"),
          {"INSERT INTO users VALUES (1), (2), (3)", "INSERT INTO tasks VALUES (1, 1), (2, NULL), (3, 3)"});
    change(plain("users", shifted) + plain("tasks",
                                           "id: int  owner: ref(users) @convert(owner = 1 ? 2 : owner ?? 1) "
                                           "first: ref(users)? @convert(owner)"),
           "SELECT owner_id, first_id FROM tasks ORDER BY id", "3, 2; 2, NULL; 4, 4");
}

BOOST_AUTO_TEST_CASE(a_ref_that_is_split_off_comes_back_to_its_row) {
    start(plain("users", "id: int") + plain("tasks", "id: int  owner: ref(users)?"),
          {"INSERT INTO users VALUES (1), (2), (3)", "INSERT INTO tasks VALUES (1, 1), (2, 2), (3, NULL)"});
    options.strict = true;
    migrate(
        plain("users", shifted) + plain("tasks", "id: int") +
        plain("owners @from(tasks, owner IS NOT NULL)", "task: ref(tasks) @convert(id)  owner: ref(users)", "task"));
    sql("INSERT INTO owners VALUES (3, 4)");
    goBackAndForth();
    rollback();
    BOOST_TEST(text("SELECT owner_id FROM tasks ORDER BY id") == "1; 2; 3");
}

BOOST_AUTO_TEST_CASE(refs_follow_a_key_that_the_server_numbers) {
    const auto shops = plain("shops", "id: int  land: ref(lands)");
    start(plain("lands", "code: string @length(2)  ally: ref(lands)?", "code") + shops,
          {"INSERT INTO lands VALUES ('fr', NULL), ('de', 'fr')", "INSERT INTO shops VALUES (1, 'FR'), (2, 'de')"});
    const auto numbered = plain("lands", "id: int @auto_increment  code: string @length(2) @unique  ally: ref(lands)?");
    const std::string query =
        "SELECT l.code, a.code FROM shops JOIN lands l ON l.id = land_id LEFT JOIN lands a ON a.id = l.ally_id "
        "ORDER BY shops.id";
    change(numbered + shops, query, "fr, NULL; de, fr");

    migrate(numbered + shops);
    sql("INSERT INTO lands (id, code) VALUES (70, 'it')");
    sql("INSERT INTO shops VALUES (3, 70)");
    goBackAndForth();
    rollback();
    BOOST_TEST(text("SELECT land_id FROM shops ORDER BY id") == "FR; de; it");
}

BOOST_AUTO_TEST_CASE(refs_within_a_table_follow_new_keys_that_are_given_out_under_a_lock) {
    const std::string properties = "id: int  boss: ref(staff)?  mail: string @length(9) ";
    start(plain("staff", properties), {"INSERT INTO staff VALUES (2, NULL, 'a'), (3, 2, 'b'), (4, 3, 'c')"});
    for (const auto* key : {"int @auto_increment", "string @length(36) @convert(UUID())"}) {
        BOOST_TEST_INFO_SCOPE(key);
        change(plain("staff", properties + "@unique @keep_first(id)  fresh: " + key, "fresh"),
               "SELECT s.id, b.id FROM staff s LEFT JOIN staff b ON b.fresh = s.boss_id ORDER BY 1",
               "2, NULL; 3, 2; 4, 3");
    }
}

BOOST_AUTO_TEST_CASE(refs_within_a_table_follow_a_number_that_becomes_a_uuid) {
    const std::string properties = "  n: int  boss: ref(staff)?";
    start(plain("staff", "id: int" + properties), {"INSERT INTO staff VALUES (3, 3, 3), (4, 4, 3), (2, 2, 4)"});
    for (const bool offline : {false, true}) {
        options.offline = offline;
        change(plain("staff", "id: uuid @convert(UUID())" + properties),
               "SELECT s.n, b.n FROM staff s LEFT JOIN staff b ON b.id = s.boss_id ORDER BY 1", "2, 4; 3, 3; 4, 3");
    }
}

BOOST_AUTO_TEST_CASE(a_redo_looks_up_a_new_row_whose_key_comes_by_chance) {
    const std::string name = "  name: string @length(9) @unique";
    start(plain("lands", "id: int" + name) + plain("shops", "id: int  land: string?"),
          {"INSERT INTO shops VALUES (1, 'Peru')"});
    migrate(plain("lands", "id: uuid @convert(UUID())" + name) +
            plain("shops", "id: int  land: ref(lands)? @lookup(name = land)"));
    rollback();
    sql("INSERT INTO lands VALUES (7, 'Peru')");
    redo();
    BOOST_TEST(text("SELECT shops.id, name FROM shops JOIN lands ON lands.id = land_id") == "1, Peru");
}

BOOST_AUTO_TEST_CASE(a_ref_that_is_written_in_a_part_comes_back_from_a_uuid) {
    start(plain("users", "id: int") + plain("tasks", "id: int  owner: ref(users)?"),
          {"INSERT INTO users VALUES (5)", "INSERT INTO tasks VALUES (1, NULL)"});
    migrate(plain("users", "id: uuid @convert(UUID())") + plain("tasks", "id: int") +
            "table duties @plain @from(tasks) { id: int  owner: ref(users)?  @key(id) }");
    sql("UPDATE duties SET owner_id = (SELECT id FROM users)");
    rollback();
    BOOST_TEST(text("SELECT * FROM tasks") == "1, 5");
}

BOOST_AUTO_TEST_CASE(a_lookup_finds_a_uuid_among_rows_that_are_dropped) {
    const auto lands = [](const std::string& attribute) {
        return "table lands @plain " + attribute + " { id: uuid  name: string @length(9) @unique  @key(id) }";
    };
    start(lands("") + plain("shops", "id: int  land: string?"),
          {"INSERT INTO lands VALUES (UUID(), 'Peru'), (UUID(), 'Mu')", "INSERT INTO shops VALUES (1, 'Peru')"});
    change(lands("@drop_rows(name = 'Mu')") + plain("shops", "id: int  land: ref(lands)? @lookup(name = land)"),
           "SELECT name FROM shops JOIN lands ON lands.id = land_id", "Peru");
}

BOOST_AUTO_TEST_CASE(refs_and_parts_keep_a_row_whose_key_its_new_column_respells) {
    for (const auto& [type, key] : {std::pair("binary(3)", "a"),
                                    {"char(9)", "a "},
                                    {"time(2)", "1:02"},
                                    {"uuid", "0000000A-0000-1000-8000-000000000001"}}) {
        BOOST_TEST_INFO_SCOPE(type);
        CombinationFixture each;
        each.start(plain("t", "id: string @length(40)  a: int  b: int") +
                       plain("c", "id: int  stays: ref(t)?  moves: ref(t)?"),
                   {fmt::format("INSERT INTO t VALUES ('{}', 7, 8)", key), "INSERT INTO c SELECT 1, id, id FROM t"});
        each.change(plain("t", fmt::format("id: {}", type)) + plain("c", "id: int  stays: ref(t)?") +
                        fmt::format("table by_ref @plain @from(t) {{ t: ref(t) @convert(id)  a: int  @key(t) }} "
                                    "table by_key @plain @from(t) {{ id: {}  b: int  @key(id) }} "
                                    "table d @plain @from(c) {{ id: int  moves: ref(t)?  @key(id) }}",
                                    type),
                    "SELECT a, b FROM c JOIN by_ref ON t_id = stays_id, d JOIN by_key ON by_key.id = moves_id", "7, 8");
    }
}

BOOST_AUTO_TEST_CASE(a_lookup_finds_a_value_that_its_new_column_respells) {
    const auto* uuid = "0000000A-0000-1000-8000-000000000001";
    for (const auto& [type, value] :
         {std::pair("binary(3)", "a"), {"time(2)", "1:02"}, {"uuid", uuid}, {"binary(16)", uuid}}) {
        BOOST_TEST_INFO_SCOPE(type);
        CombinationFixture each;
        each.start(plain("t", "id: int  v: string?"),
                   {fmt::format("INSERT INTO t VALUES (1, '{}'), (2, NULL)", value)});
        each.change(plain("t", "id: int  r: ref(u)? @lookup(v = v)") +
                        fmt::format("table u @plain @from(t, v IS NOT NULL) @distinct "
                                    "{{ id: int @auto_increment  v: {} @unique  @key(id) }}",
                                    type),
                    "SELECT * FROM t ORDER BY id", "1, 1; 2, NULL");
    }
}

BOOST_AUTO_TEST_CASE(a_part_follows_a_date_that_gives_way_to_a_number) {
    start(plain("days", "id: date  note: string?"), {"INSERT INTO days VALUES ('2020-01-01', 'cold')"});
    change(plain("days", "n: int @auto_increment  id: date @unique", "n") +
               "table notes @plain @from(days) { day: ref(days) @convert(id)  note: string?  @key(day) }",
           "SELECT id, note FROM days JOIN notes ON day_id = n", "2020-01-01, cold");
}

BOOST_AUTO_TEST_CASE(a_ref_finds_a_key_whose_bytes_are_no_character) {
    const std::string properties = "code: string @length(9) @collate(cp1251_general_ci) @unique  prior: ref(t)?";
    start(plain("t", properties, "code"), {"INSERT INTO t VALUES (_cp1251 x'D098', NULL), ('a', _cp1251 x'D098')"});
    migrate(plain("t", properties + "  id: int @auto_increment"));
    goBackAndForth();
    goBackToOriginal();
}

BOOST_AUTO_TEST_CASE(a_kept_spelling_does_not_follow_a_code_to_another_row) {
    const auto shops = plain("shops", "id: int  land: ref(lands)");
    const std::string code = "code: string @length(2) @unique";
    start(plain("lands", code, "code") + shops,
          {"INSERT INTO lands VALUES ('fr'), ('de')", "INSERT INTO shops VALUES (1, 'FR'), (2, 'DE')"});
    migrate(plain("lands", "id: int @auto_increment " + code) + shops);
    sql("UPDATE lands SET code = 'xx' WHERE code = 'fr'");
    sql("INSERT INTO lands (code) VALUES ('fr')");
    rollback();
    BOOST_TEST(text("SELECT land_id FROM shops ORDER BY id") == "xx; DE");
}

BOOST_AUTO_TEST_CASE(a_ref_keeps_its_row_while_the_parents_new_key_is_written) {
    const auto shops = plain("shops", "id: int  land: ref(lands)");
    start(
        plain("lands", "id: int  code: int  name: string") + shops,
        {"INSERT INTO lands VALUES (1, 10, 'France'), (2, 20, 'Germany')", "INSERT INTO shops VALUES (1, 1), (2, 2)"});
    options.require_online = true;
    for (const auto* key : {"code: int", "code: char(36) @convert(UUID())"}) {
        BOOST_TEST_INFO_SCOPE(key);
        const auto changed = plain("lands", fmt::format("id: int {}  name: string", key), "code") + shops;
        options.prepare = true;
        migrate(changed);
        sql("UPDATE lands SET code = code + 100");
        sql("UPDATE lands SET code = 130 - code");
        options.prepare = false;
        migrate(changed);
        BOOST_TEST(text("SELECT name FROM shops JOIN lands ON code = land_id ORDER BY shops.id") == "France; Germany");
        rollback();
        BOOST_TEST(text("SELECT * FROM shops ORDER BY id") == "1, 1; 2, 2");
    }
}

BOOST_AUTO_TEST_CASE(labels_that_a_foreign_key_compares_move_on_both_sides_or_not_at_all) {
    const auto both = [](const char* sizes, const char* shirts) {
        return plain("sizes", fmt::format("id: int  e: enum({}) @unique", sizes)) +
               plain("shirts", fmt::format("id: int  e: enum({}) @foreign_key(e) @references(sizes, e)", shirts));
    };
    start(both("'s', 'l'", "'s', 'l'"),
          {"INSERT INTO sizes VALUES (1, 's'), (2, 'l')", "INSERT INTO shirts VALUES (1, 's')"});
    CHECK_CONTAINS(errorOf([&] { plan(both("'l', 's'", "'s', 'l'")); }), "give both the same labels");
    migrate(both("'l', 's'", "'l', 's'"));
    sql("DELETE FROM sizes WHERE e = 'l'");
    CHECK_CONTAINS(errorOf([&] { sql("DELETE FROM sizes"); }), "foreign key");
}

BOOST_AUTO_TEST_CASE(a_generated_column_with_children_gets_no_new_values) {
    sql("CREATE TABLE t (id INT PRIMARY KEY, c INT, g INT AS (c * 2) STORED, UNIQUE (g))");
    sql("CREATE TABLE k (id INT PRIMARY KEY, g INT, FOREIGN KEY (g) REFERENCES t (g))");
    adopt();
    CHECK_CONTAINS(errorOf([&] { plan(with("t", {"c: int? @convert(c + 1)"})); }), "could lose their parents");
}

BOOST_AUTO_TEST_CASE(a_child_does_not_take_the_spelling_that_its_parent_gets_back) {
    const auto children = plain("c", "id: int  t: ref(t)");
    start(plain("t", "id: string @length(36)") + children,
          {"INSERT INTO t VALUES ('3F2B8C1E-9D4A-4E6B-8A57-0C1D2E3F4A5B')",
           "INSERT INTO c VALUES (1, '3f2b8c1e-9d4a-4e6b-8a57-0c1d2e3f4a5b'), (2, "
           "'3F2B8C1E-9D4A-4E6B-8A57-0C1D2E3F4A5B')"});
    migrate(plain("t", "id: uuid") + children);
    goBackAndForth();
    goBackToOriginal();
}

BOOST_AUTO_TEST_CASE(a_dropped_child_comes_back_with_its_index) {
    sql("CREATE TABLE p (id INT PRIMARY KEY)");
    sql("CREATE TABLE c (id INT PRIMARY KEY, p_id INT, FOREIGN KEY (p_id) REFERENCES p (id) ON DELETE CASCADE)");
    sql("INSERT INTO p VALUES (1)");
    sql("INSERT INTO c VALUES (1, 1)");
    adopt();
    migrate(plain("p", "id: int @long"));
    goBackToOriginal();
}

BOOST_AUTO_TEST_CASE(a_row_without_a_parent_is_not_given_another) {
    const auto tasks = plain("tasks", "id: int  owner: ref(users)");
    start(plain("users", "id: int") + tasks,
          {"INSERT INTO users VALUES (1)", "SET foreign_key_checks = 0", "INSERT INTO tasks VALUES (1, 2)"});
    BOOST_TEST(violationsOf(refusal(plain("users", shifted) + tasks)) == "tasks.owner reference 1");
}

BOOST_AUTO_TEST_CASE(a_dropped_rows_children_do_not_go_to_the_row_that_gets_its_new_key) {
    const std::string user = "gone: bool  mail: string @length(9) ";
    const auto tasks = plain("tasks", "id: int  owner: ref(users)?");
    start(plain("users", user + "id: int") + tasks,
          {"INSERT INTO users VALUES (TRUE, 'a', 1), (FALSE, 'a', 11), (FALSE, 'b', 2)",
           "INSERT INTO tasks VALUES (1, 1), (2, 11), (3, 2), (4, NULL)"});
    const auto* head = "users @drop_rows(gone)";
    const auto by_mail = plain(head, user + "id: int", "mail");
    for (const auto& users : {by_mail, plain(head, user + "id: int @convert(id % 10)"),
                              plain(head, user + "id: int  number: int @auto_increment", "number")}) {
        BOOST_TEST_INFO_SCOPE(users);
        BOOST_TEST(violationsOf(plan(users + tasks)) == "tasks.owner reference 1");
        BOOST_TEST(violationsOf(refusal(users + tasks)) == "tasks.owner reference 1");
    }
    sql("DELETE FROM tasks WHERE id = 1");
    original = rows() + structure();
    migrate(by_mail + tasks);
    BOOST_TEST(text("SELECT owner_id FROM tasks ORDER BY id") == "a; b; NULL");
    goBackAndForth();
    goBackToOriginal();
    sql("INSERT INTO tasks VALUES (5, 1)");
    BOOST_CHECK_THROW(redo(), Refused);
}

BOOST_AUTO_TEST_CASE(nor_to_one_whose_key_the_rules_make_the_same) {
    const auto tasks = plain("tasks", "id: int  owner: ref(users)?");
    start(plain("users", "gone: bool  id: string @length(9)") + tasks,
          {"INSERT INTO users VALUES (TRUE, '01'), (FALSE, '1')", "INSERT INTO tasks VALUES (1, '01'), (2, '1')"});
    for (const auto& children : {tasks, plain("tasks", "id: int  owner: ref(users)? @convert(owner ?? '1')")})
        BOOST_TEST(violationsOf(refusal(plain("users @drop_rows(gone)", "gone: bool  id: int") + children)) ==
                   "tasks.owner reference 1");
}

BOOST_AUTO_TEST_CASE(a_part_goes_with_a_row_that_is_dropped_by_what_other_rows_hold) {
    const auto bans = plain("bans", "id: int  item: ref(items)? @on_delete(cascade)");
    start(plain("items", "id: int  body: string?") + bans,
          {"INSERT INTO items VALUES (1, 'one'), (2, 'two')", "INSERT INTO bans VALUES (2, 1)"});
    for (const std::string condition : {"EXISTS(bans[*] WHERE bans.id = id)", "COUNT(bans) = 0"}) {
        BOOST_TEST_INFO_SCOPE(condition);
        migrate(plain("items @drop_rows(" + condition + ")", "id: int") + bans +
                plain("bodies @from(items)", "item: ref(items) @convert(id)  body: string?", "item"));
        BOOST_TEST(text("SELECT item_id, body FROM bodies") == "1, one");
        goBackAndForth();
        goBackToOriginal();
    }
}

BOOST_AUTO_TEST_CASE(a_part_follows_its_row_to_a_natural_key) {
    start(plain("items", "id: int  sku: string @length(9) @unique  body: string?"),
          {"INSERT INTO items VALUES (1, 'b', 'x'), (2, 'a', 'y')"});
    change(plain("items", "sku: string @length(9)", "sku") +
               plain("bodies @from(items)", "item: ref(items) @convert(id)  body: string?", "item"),
           "SELECT * FROM bodies", "a, y; b, x");
}

BOOST_AUTO_TEST_CASE(a_dropped_row_comes_back_without_a_parent_only_if_it_had_none) {
    const auto meters = plain("meters", "id: int");
    start(meters + plain("samples", "id: int  meter: ref(meters)"),
          {"INSERT INTO meters VALUES (1)", "SET foreign_key_checks = 0", "INSERT INTO samples VALUES (1, 1), (2, 7)"});
    const auto none = meters + plain("samples @drop_rows(id > 0)", "id: int  meter: ref(meters)");
    change(none, "SELECT * FROM samples", "");

    migrate(none);
    sql("DELETE FROM meters");
    BOOST_TEST(violationsOf(planRollback(database)) == "samples.meter reference 1");
    sql("INSERT INTO meters VALUES (1)");
    sql("INSERT INTO samples VALUES (2, 1)");
    BOOST_TEST(violationsOf(planRollback(database)) == "samples.id unique 1");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
