// Law 3: a value that is written between two runs never gives way to an older one.

#include "tests_migrations/fixtures/combination_fixture.hpp"

namespace remold::testing {
namespace {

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

BOOST_AUTO_TEST_CASE(what_a_column_has_made_of_a_formula_is_no_override) {
    start(plain("t", "id: int  s: string?  c: char(5)? @overridable(s)  w: time? @overridable(s)"),
          {"INSERT INTO t (id, s, c, w) VALUES (1, '1:02 ', '1:02', '01:02:00')"});
    change(plain("t", "id: int  s: string?  c: string?  w: string?"), "SELECT c, w FROM t", "1:02, 01:02:00");
}

BOOST_AUTO_TEST_CASE(a_write_to_a_part_goes_back_whatever_its_column_type) {
    struct Case {
        std::string type;
        std::string old;  ///< Which that column respells.
        std::string written;
    };
    for (const auto& [type, old, written] :
         std::vector<Case>{{"char(9)?", "pad  ", "new"},
                           {"char(9)", "pad  ", "new"},
                           {"char(9)? @convert(v) @revert(v = v)", "pad  ", "new"},
                           {"char(9)? @collate(cp1251_general_ci)", "да ", "нет"},
                           {"enum('a', 'b')?", "a", "b"},
                           {"uuid?", "0000000A-0000-1000-8000-000000000001", "0000000b-0000-1000-8000-000000000002"},
                           {"time?", "1:02:03", "04:05:06"},
                           {"time? @convert(v)", "1:02:03", "04:05:06"},
                           {"sql('float')? @convert(v)", "0.1234567891", "1.5"},
                           {"timestamp?", "2024-1-2", "2025-03-04 05:06:07"},
                           {"binary(3)?", "a", "new"}}) {
        BOOST_TEST_INFO_SCOPE(type);
        CombinationFixture each;
        each.start(plain("t", "id: int  v: string? @length(40)"),
                   {fmt::format("INSERT INTO t VALUES (1, '{0}'), (2, '{0}'), (3, NULL), (4, NULL)", old)});
        each.migrate(plain("t", "id: int") + "table u @plain @from(t) { id: int  v: " + type + "  @key(id) }");
        each.goBackAndForth();
        each.sql(fmt::format("UPDATE u SET v = '{}' WHERE id IN (2, 4)", written));
        const auto part = each.text("SELECT * FROM u ORDER BY id");
        each.rollback();
        BOOST_TEST(each.text("SELECT v FROM t ORDER BY id") == fmt::format("{0}; {1}; NULL; {1}", old, written));
        remold::redo(each.database, each.options);
        BOOST_TEST(each.text("SELECT * FROM u ORDER BY id") == part);
    }
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
