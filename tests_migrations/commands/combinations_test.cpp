#include <boost/test/unit_test.hpp>

#include "tests_migrations/fixtures/across_fixture.hpp"
#include "tests_support/error_message.hpp"

// Changes in combination, there and back. tests_laws draws such stories at random; these say what the right values are.
namespace remold::testing {
namespace {

struct CombinationFixture : AcrossFixture {
    static std::string plain(const std::string& head, const std::string& properties, const std::string& key = "id") {
        return fmt::format("table {} @plain {{ {} {} }}\n", head, properties, key.empty() ? "" : "@key(" + key + ")");
    }

    Report redo() { return remold::redo(database, options); }

    void goBackAndForth() {
        const auto before = rows();
        rollback();
        redo();
        BOOST_TEST(firstDifference(rows(), before) == "");
    }

    void goBackToOriginal() {
        rollback();
        BOOST_TEST(firstDifference(rows() + structure() + leftovers(), original) == "");
    }

    const std::string shifted = "id: int @convert(id + 1) @revert(id = id - 1)";
};

}  // namespace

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

BOOST_FIXTURE_TEST_SUITE(later_writes_win, CombinationFixture)

BOOST_AUTO_TEST_CASE(a_kept_value_gives_way_when_an_input_is_written) {
    start(plain("t", "id: int  n: int"), {"INSERT INTO t VALUES (1, 20), (2, 20)"});
    migrate(plain("t", "id: int  n: int  big: bool @convert(n > 10)"));
    sql("UPDATE t SET big = FALSE");
    rollback();
    sql("UPDATE t SET n = 30 WHERE id = 2");
    redo();
    BOOST_TEST(text("SELECT big FROM t ORDER BY id") == "0; 1");
    CHECK_CONTAINS(remold({"losses", "t", "big"}).out, "dropped");
}

BOOST_AUTO_TEST_CASE(an_aggregate_is_worked_out_anew_only_where_its_rows_have_changed) {
    const auto notes = plain("notes", "id: int  post: ref(posts)  size: int");
    start(plain("posts", "id: int") + notes,
          {"INSERT INTO posts VALUES (1), (2), (3)", "INSERT INTO notes VALUES (1, 1, 5), (2, 2, 6), (3, 3, 7)"});
    for (const auto& rest : {notes, std::string()}) {
        migrate(plain("posts", "id: int  total: int? @convert(SUM(notes.size))") + rest);
        sql("UPDATE posts SET total = 99");
        goBackAndForth();
        rollback();
        sql("UPDATE notes SET size = size + 10 WHERE id = 2");
        sql("DELETE FROM notes WHERE id = 3");
        redo();
        BOOST_TEST(text("SELECT total FROM posts ORDER BY id") == "99; 16; NULL");
        rollback();
        sql("REPLACE INTO notes VALUES (2, 2, 6), (3, 3, 7)");
    }
}

BOOST_AUTO_TEST_CASE(a_ref_is_looked_up_anew_only_where_its_text_or_its_match_has_changed) {
    const auto lands = plain("lands", "id: int  code: string @length(2) @unique");
    start(lands + plain("shops", "id: int  code: string? @length(2)"),
          {"INSERT INTO lands VALUES (1, 'de'), (2, 'fr')",
           "INSERT INTO shops VALUES (1, 'fr'), (2, 'fr'), (3, 'it'), (4, 'de')"});
    migrate(lands + plain("shops", "id: int  code: string? @length(2)  land: ref(lands)? @lookup(code = code)"));
    sql("UPDATE shops SET land_id = IF(id = 4, NULL, 1) WHERE id <> 3");
    goBackAndForth();
    rollback();
    sql("UPDATE shops SET code = NULL WHERE id = 2");
    sql("INSERT INTO lands VALUES (3, 'it')");
    redo();
    BOOST_TEST(text("SELECT land_id FROM shops ORDER BY id") == "1; NULL; 3; NULL");
}

BOOST_AUTO_TEST_CASE(rows_are_dropped_and_archived_together) {
    const std::string properties = "id: int  closed: bool";
    start(plain("orders", properties), {"INSERT INTO orders VALUES (1, TRUE), (2, FALSE), (3, TRUE), (4, TRUE)"});
    migrate(plain("orders @drop_rows(closed)", properties) +
            plain("archive @from(orders, closed)", properties + "  shelf: int?"));
    sql("INSERT INTO orders VALUES (5, TRUE)");
    sql("UPDATE archive SET shelf = 7");
    sql("INSERT INTO archive VALUES (9, TRUE, 8)");
    goBackAndForth();
    rollback();
    sql("UPDATE orders SET closed = id = 2 WHERE id IN (2, 3)");
    sql("DELETE FROM orders WHERE id = 4");
    redo();
    BOOST_TEST(text("SELECT id FROM orders ORDER BY id") == "3; 5");
    BOOST_TEST(text("SELECT id, shelf FROM archive ORDER BY id") == "1, 7; 2, NULL; 9, 8");
}

BOOST_AUTO_TEST_CASE(a_duplicate_goes_again_unless_the_row_that_stayed_has_gone) {
    start(plain("users", "id: int  mail: string @length(9)"),
          {"INSERT INTO users VALUES (1, 'a'), (2, 'a'), (3, 'b'), (4, 'b')"});
    migrate(plain("users", "id: int  mail: string @length(9) @unique @keep_first(id)"));
    sql("UPDATE users SET mail = 'z' WHERE id = 1");
    goBackAndForth();
    rollback();
    sql("DELETE FROM users WHERE id = 3");
    redo();
    BOOST_TEST(text("SELECT * FROM users ORDER BY id") == "1, z; 4, b");
}

BOOST_AUTO_TEST_CASE(a_duplicates_children_find_the_row_that_stayed_although_its_code_was_written) {
    const std::string user = "id: int  code: string @length(2) @unique  mail: string @length(9) ";
    const auto tasks = plain("tasks", "id: int  code: string @length(2) @foreign_key(code) @references(users, code)");
    start(plain("users", user) + tasks,
          {"INSERT INTO users VALUES (1, 'c1', 'a'), (2, 'c2', 'a')", "INSERT INTO tasks VALUES (1, 'c2')"});
    migrate(plain("users", user + "@unique @keep_first(id)") + tasks);
    sql("UPDATE users SET mail = 'z'");
    goBackAndForth();
    rollback();
    sql("UPDATE users SET code = 'c6' WHERE id = 1");
    sql("INSERT INTO users VALUES (3, 'c1', 'b')");
    redo();
    BOOST_TEST(text("SELECT code FROM tasks") == "c6");
    rollback();
    BOOST_TEST(text("SELECT code FROM tasks") == "c2");
}

BOOST_AUTO_TEST_CASE(duplicates_without_a_key_come_back_beside_a_column_that_was_added_by_hand) {
    start(plain("visits", "n: int  mail: string @length(9)", ""), {"INSERT INTO visits VALUES (1, 'a'), (2, 'a')"});
    migrate(plain("visits", "n: int  mail: string @length(9) @unique @keep_first(n)", ""));
    sql("ALTER TABLE visits ADD gift INT NOT NULL DEFAULT 7");
    rollback();
    BOOST_TEST(text("SELECT n, gift FROM visits ORDER BY n") == "1, 7; 2, 7");
    redo();
    BOOST_TEST(text("SELECT n, gift FROM visits") == "1, 7");
}

BOOST_AUTO_TEST_CASE(rows_without_a_key_are_known_by_their_values) {
    start(plain("hits", "page: int  bot: bool", ""), {"INSERT INTO hits VALUES (1, TRUE), (1, TRUE), (2, FALSE)"});
    migrate(plain("hits @drop_rows(bot)", "page: int  bot: bool", ""));
    sql("INSERT INTO hits VALUES (1, TRUE)");
    goBackAndForth();
    rollback();
    sql("UPDATE hits SET bot = TRUE WHERE page = 2");
    redo();
    BOOST_TEST(text("SELECT * FROM hits") == "1, 1");
}

BOOST_AUTO_TEST_CASE(a_part_with_a_copied_key_gives_its_writes_back_although_that_key_changes) {
    start(plain("posts", "id: int  body: string?"), {"INSERT INTO posts VALUES (1, 'one'), (2, 'two')"});
    options.strict = true;
    migrate(plain("posts", shifted) + plain("bodies @from(posts)", "id: int  body: string?"));
    sql("UPDATE bodies SET body = 'edited' WHERE id = 2");
    rollback();
    BOOST_TEST(text("SELECT * FROM posts ORDER BY id") == "1, one; 2, edited");
    sql("UPDATE posts SET body = 'again' WHERE id = 1");
    redo();
    BOOST_TEST(text("SELECT * FROM bodies ORDER BY id") == "1, again; 2, edited");
}

BOOST_AUTO_TEST_CASE(a_lookup_table_gets_new_values_but_no_deleted_row_or_number) {
    const std::string color = "color: string @length(9)";
    start(plain("items", "id: int " + color), {"INSERT INTO items VALUES (1, 'red'), (2, 'blue')"});
    migrate(plain("items", "id: int " + color) +
            plain("numbered @from(items) @distinct", "id: int @auto_increment " + color) +
            plain("named @from(items) @distinct", color + "  code: int?", "color"));
    sql("DELETE FROM numbered WHERE id = 2");
    sql("UPDATE named SET code = 7");
    goBackAndForth();
    rollback();
    sql("INSERT INTO items VALUES (3, 'pink'), (4, 'red')");
    redo();
    BOOST_TEST(text("SELECT color, id > 2 FROM numbered ORDER BY id") == "red, 0; pink, 1");
    BOOST_TEST(text("SELECT * FROM named ORDER BY color") == "blue, 7; pink, NULL; red, 7");
}

BOOST_AUTO_TEST_CASE(a_ref_stays_with_its_renamed_row_when_another_row_brings_the_old_name_back) {
    const std::string color = "id: int  color: string? @length(9)";
    start(plain("items", color), {"INSERT INTO items VALUES (1, 'red'), (2, NULL)"});
    migrate(plain("items", color + "  paint: ref(colors)? @lookup(name = color)") +
            plain("colors @from(items, color IS NOT NULL) @distinct",
                  "id: int @auto_increment  name: string @length(9) @unique @convert(color)"));
    sql("UPDATE colors SET name = 'pink'");
    rollback();
    sql("UPDATE items SET color = 'red'");
    redo();
    BOOST_TEST(text("SELECT name FROM items JOIN colors ON colors.id = paint_id ORDER BY items.id") == "pink; red");
}

BOOST_AUTO_TEST_CASE(a_written_value_that_equals_the_old_one_survives_going_back_and_forth) {
    start(plain("t", "id: int  n: int?"), {"INSERT INTO t VALUES (1, 4)"});
    migrate(plain("t", "id: int  n: int? @convert(n * 2)"));
    sql("UPDATE t SET n = 4");
    goBackAndForth();
    goBackToOriginal();
}

BOOST_AUTO_TEST_CASE(a_double_goes_back_into_a_float) {
    start(plain("t", "id: int  f: sql('float')?"), {"INSERT INTO t VALUES (1, 4.1), (2, 1), (3, 1), (4, 1)"});
    migrate(plain("t", "id: int  f: float?"));
    sql("UPDATE t SET f = ELT(id - 1, 2.5, 0.1, 1e300) WHERE id > 1");
    goBackAndForth();
    BOOST_TEST(lossesOf(rollback()) == "t.f rounded 2");
    BOOST_TEST(text("SELECT f FROM t WHERE id < 4 ORDER BY id") == "4.1; 2.5; 0.1");
}

BOOST_AUTO_TEST_CASE(a_chosen_ref_stays_when_its_row_is_renamed_and_a_found_one_does_not) {
    const auto lands = plain("lands", "id: int  code: string @length(2) @unique");
    const std::string shop = "id: int  code: string @length(2)";
    start(lands + plain("shops", shop),
          {"INSERT INTO lands VALUES (1, 'de')", "INSERT INTO shops VALUES (1, 'de'), (2, 'it')"});
    migrate(lands + plain("shops", shop + "  land: ref(lands)? @lookup(code = code)"));
    sql("UPDATE shops SET land_id = 1");
    rollback();
    sql("UPDATE lands SET code = 'xx'");
    redo();
    BOOST_TEST(text("SELECT land_id FROM shops ORDER BY id") == "NULL; 1");
}

BOOST_AUTO_TEST_CASE(a_ref_in_a_part_follows_a_key_that_was_written_before_the_redo) {
    const std::string sku = "sku: string @length(9) @unique";
    start(plain("goods", "id: int " + sku) + plain("lines", "id: int  good: ref(goods)"),
          {"INSERT INTO goods VALUES (1, 'a'), (2, 'b')", "INSERT INTO `lines` VALUES (1, 1)"});
    migrate(plain("goods", sku, "sku") + plain("lines", "id: int") +
            plain("picks @from(lines)", "id: int  good: ref(goods)"));
    rollback();
    sql("UPDATE goods SET sku = IF(id = 1, 'c', 'a') ORDER BY id");
    redo();
    BOOST_TEST(text("SELECT good_id FROM picks") == "c");
}

BOOST_AUTO_TEST_CASE(a_part_stays_with_its_row_when_new_keys_are_traded_before_the_redo) {
    const std::string sku = "sku: string @length(9) @unique";
    start(plain("goods", "id: int  weight: int " + sku), {"INSERT INTO goods VALUES (1, 10, 'a'), (2, 20, 'b')"});
    migrate(plain("goods", sku, "sku") +
            plain("weights @from(goods)", "good: ref(goods) @convert(id)  weight: int", "good"));
    rollback();
    sql("UPDATE goods SET sku = IF(id = 1, 'c', 'a') ORDER BY id");
    redo();
    BOOST_TEST(text("SELECT * FROM weights ORDER BY 1") == "a, 20; c, 10");
}

// The redo of the part reads the items, and so watches the owners, from which a cascade can reach them.
BOOST_AUTO_TEST_CASE(a_table_that_only_the_redo_has_to_copy_keeps_its_trigger) {
    const std::string item = "id: int  owner: ref(owners)? @on_delete(cascade)  ";
    start(plain("owners", "id: int  a: int  b: int") + plain("items", item + "blurb: string? @length(9)"),
          {"INSERT INTO owners VALUES (1, 2, 3)", "INSERT INTO items VALUES (1, 1, 'x')",
           "CREATE TRIGGER shift BEFORE INSERT ON owners FOR EACH ROW SET NEW.id = NEW.id + 10"});
    migrate(plain("owners", "id: int  b: int @rename(a)  a: int @rename(b)") + plain("items", item) +
            plain("blurbs @from(items, blurb IS NOT NULL)", "id: int  blurb: string @length(9)"));
    goBackAndForth();
    sql("INSERT INTO owners VALUES (2, 0, 0)");
    BOOST_TEST(text("SELECT id, b FROM owners ORDER BY id") == "1, 2; 12, 0");
}

BOOST_AUTO_TEST_CASE(a_part_gives_its_writes_back_although_its_binary_key_gets_another_type) {
    start(plain("items", "id: binary(2)  body: string?"), {"INSERT INTO items VALUES (x'FF00', 'one')"});
    migrate(plain("items", "id: bytes @length(8)") +
            plain("bodies @from(items)", "item: ref(items) @convert(id)  body: string?", "item"));
    sql("UPDATE bodies SET body = 'two'");
    goBackAndForth();
    rollback();
    BOOST_TEST(text("SELECT HEX(id), body FROM items") == "FF00, two");
}

BOOST_AUTO_TEST_CASE(a_row_that_is_no_longer_dropped_gets_its_own_part) {
    const std::string item = "id: int  mail: string @length(9)  ";
    const auto bodies = plain("bodies @from(items)", "item: ref(items) @convert(id)  body: string?", "item");
    start(plain("items", item + "body: string?"), {});
    for (const auto& items :
         {plain("items @drop_rows(id = 2 AND EXISTS(items[*] WHERE items.id = 1))", item),
          plain("items", item + "@unique @keep_first(id)"), plain("items", item + "@key(mail) @keep_first(id)", "")}) {
        BOOST_TEST_INFO_SCOPE(items);
        sql("REPLACE INTO items VALUES (1, 'a', 'one'), (2, 'a', 'two')");
        migrate(items + bodies);
        rollback();
        sql("DELETE FROM items WHERE id = 1");
        redo();
        BOOST_TEST(text("SELECT body FROM bodies") == "two");
        rollback();
    }
}

BOOST_AUTO_TEST_CASE(a_table_of_pairs_is_filled_again) {
    const auto tags = plain("tags", "id: int  name: string @length(9) @unique");
    start(tags + plain("posts", "id: int  tag: string @length(9)"),
          {"INSERT INTO tags VALUES (1, 'a'), (2, 'b')", "INSERT INTO posts VALUES (1, 'a'), (2, 'a'), (3, 'a')"});
    migrate(
        tags + plain("posts", "id: int") +
        plain("pairs @from(posts)", "post: ref(posts) @convert(id)  tag: ref(tags) @lookup(name = tag)", "post, tag"));
    sql("INSERT INTO pairs VALUES (1, 2)");
    goBackAndForth();
    rollback();
    sql("UPDATE posts SET tag = 'b' WHERE id = 2");
    sql("DELETE FROM posts WHERE id = 3");
    redo();
    BOOST_TEST(text("SELECT * FROM pairs ORDER BY 1, 2") == "1, 1; 1, 2; 2, 2");
}

BOOST_AUTO_TEST_CASE(an_auto_increment_column_comes_back_with_its_counter) {
    start(plain("t", "id: int @auto_increment  code: int @unique"),
          {"INSERT INTO t (code) VALUES (10), (20)", "DELETE FROM t WHERE id = 2"});
    migrate(plain("t", "code: int", "code"));
    sql("INSERT INTO t VALUES (30)");
    rollback();
    BOOST_TEST(text("SELECT id > 2 FROM t ORDER BY code") == "0; 1");
}

BOOST_AUTO_TEST_SUITE_END()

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

}  // namespace remold::testing
