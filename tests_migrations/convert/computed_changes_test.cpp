#include <atomic>
#include <future>

#include <boost/test/unit_test.hpp>

#include "tests_migrations/fixtures/computed_fixture.hpp"
#include "tests_support/error_message.hpp"

namespace remold::testing {
namespace {

struct DerivedChangeFixture : ComputedFixture {
    /// Migrates, has `check` look at the result, and rolls back; offline and online. Returns the losses.
    std::string change(const std::string& schema, const std::function<void()>& check, bool previewable = true) {
        const auto before = rows() + structure();
        const auto fresh = freshStructure(schema);
        std::string losses;
        for (const bool offline : {true, false}) {
            BOOST_TEST_INFO_SCOPE("offline: " << offline);
            options.offline = offline;
            const auto preview = plan(schema);
            losses = lossesOf(migrate(schema));
            BOOST_TEST(logged(LogEntry::Kind::Notice) == "");
            BOOST_TEST(lossesOf(preview) == (previewable ? losses : ""));
            check();
            BOOST_TEST(structure() == fresh);
            BOOST_TEST(database.indexAll() == 0U);
            BOOST_TEST(plan(schema).changes.empty());
            rollback();
            BOOST_TEST(rows() + structure() == before);
            BOOST_TEST(leftovers() == "");
        }
        return losses;
    }

    /// The children come before their parents, so that no single pass in key order gets them right: 1 -> 2 -> 3 -> 4.
    void plantChain(const std::string& name) {
        table(name).insert({{"id", 4}, {"n", "4"}});
        for (int id = 3; id > 0; --id) table(name).insert({{"id", id}, {"parent", id + 1}, {"n", std::to_string(id)}});
    }
};

struct Direction {
    std::string_view to;
    std::string_view values;
    std::string_view overrides;
    std::string_view losses;
};

BOOST_FIXTURE_TEST_SUITE(computed_changes, DerivedChangeFixture)

BOOST_AUTO_TEST_CASE(every_direction_among_the_four_kinds) {
    const auto schema = [](std::string_view kind, std::string_view storage) {
        return fmt::format("table t {{ n: int  v: int? {} {} }}", kind == "virtual" ? "" : storage,
                           kind == "plain" ? "" : fmt::format("@{}(n * 10)", kind));
    };
    // Rows that can be written hold: the formula's value, another, NULL, and nothing that anyone wrote.
    const std::string_view computed = "10; 20; 30; 40";
    const std::map<std::string_view, std::vector<Direction>> directions = {
        {"plain",
         {{"computed", computed, "", "t.v dropped 1"},
          {"overridable", "10; 7; 30; 40", "2", ""},
          {"virtual", computed, "", "t.v dropped 2"}}},
        {"computed", {{"plain", computed}, {"overridable", computed}, {"virtual", computed}}},
        {"overridable",
         {{"plain", "10; 7; NULL; 40"},
          {"computed", computed, "", "t.v dropped 1"},
          {"virtual", computed, "", "t.v dropped 2"}}},
        {"virtual", {{"plain", computed}, {"computed", computed}, {"overridable", computed}}},
    };
    for (const auto& [from, targets] : directions) {
        for (const std::string_view storage : {"", "@explicit"}) {
            migrate(schema(from, storage));
            table("t").insertMany({{{"n", 1}}, {{"n", 2}}, {{"n", 3}}, {{"n", 4}}});
            if (from == "plain" || from == "overridable") {
                table("t").where("id < 4").select("id = 1 ? 10 : id = 2 ? 7 : NULL AS v").bulkUpdate();
            }
            for (const auto& direction : targets) {
                BOOST_TEST_INFO_SCOPE(from << " -> " << direction.to << " " << storage);
                const auto losses = change(schema(direction.to, storage), [&] {
                    BOOST_TEST(show("t", "v") == direction.values);
                    BOOST_TEST(text("SELECT id FROM t WHERE _overrides IS NOT NULL") == direction.overrides);
                });
                BOOST_TEST(losses == direction.losses);
            }
            migrate("table other {}");
        }
    }
}

BOOST_AUTO_TEST_CASE(overrides_survive_a_new_formula_name_type_and_storage) {
    migrate(
        "table t @plain { id: int  n: int  v: decimal(5, 1) @overridable(n / 2)  w: float @computed(v * 2)  @key(id) "
        "}");
    table("t").insertMany({{{"id", 1}, {"n", 3}}, {{"id", 2}, {"n", 3}, {"v", Decimal("7.5")}}});
    const auto losses = change(
        "table t @plain { id: int  n: int  u: int @implicit @rename(v) @overridable(n * 3)  w: float @computed(u * 2)  "
        "@key(id) }",
        [&] {
            BOOST_TEST(show("t", "u", "w") == "9, 18; 8, 16");
            BOOST_TEST(text("SELECT _overrides FROM t ORDER BY id") == R"(NULL; {"u": true})");
        });
    BOOST_TEST(losses == "t.u rounded 1");
    BOOST_TEST(change("table t @plain { id: int  n: int  @key(id) }", [&] { BOOST_TEST(show("t", "n") == "3; 3"); }) ==
               "t.v dropped 1");
}

BOOST_AUTO_TEST_CASE(a_converted_input_reaches_other_tables_in_one_pass) {
    const auto schema = [](std::string_view rate, std::string_view rule = "") {
        return fmt::format(
            "table a {{ rate: {}  twice: int @computed(rate * 2) }} "
            "table b {{ a: ref(a)?  cost: int @explicit @computed((a.twice ?? 0) + id) {} }}",
            rate, rule);
    };
    migrate(schema("int"));
    table("a").insertMany({{{"rate", 1}}, {{"rate", 5}}});
    table("b").insertMany({{{"a", 1}}, {{"a", 2}}, {}});
    const auto converted = "int @explicit @convert(rate * 10)";
    BOOST_TEST(change(schema(converted), [&] { BOOST_TEST(show("b", "cost") == "21; 102; 3"); }) == "");
    BOOST_TEST(violationsOf(plan(schema(converted, "@check(cost < 100)"))) == "b.cost check 1");

    const auto report = migrate(
        "table c @rename(a) { r: int @explicit @rename(rate)  twice: int @computed(r * 2) } "
        "table b { c: ref(c)? @rename(a)  cost: int @explicit @computed((c.twice ?? 0) + id) }");
    for (const auto& impact : report.tables) {
        for (const auto& conversion : impact.conversions) BOOST_TEST(conversion.property == "r");
    }
    table("c").update({{"r", 0}});
    BOOST_TEST(show("b", "cost") == "1; 2; 3");
}

BOOST_AUTO_TEST_CASE(recursive_values_settle_before_validation) {
    const auto schema = [](std::string_view more) {
        return fmt::format("table t {{ parent: ref(t)?  n: string  {} }}", more);
    };
    migrate(schema("level: int? @explicit"));
    plantChain("t");
    table("t").where("id > 2").update({{"level", 0}});
    const std::string path = " path: string @explicit @length(99) @unique @computed((parent.path ?? '') + '/' + n)";
    const auto computed = schema("level: int @computed((parent.level ?? -1) + 1)" + path);
    BOOST_TEST(plan(computed).text().find("the values of 'level', 'path' are computed in rounds") != std::string::npos);
    const auto check = [&] { BOOST_TEST(show("t", "level", "path") == "3, /4/3/2/1; 2, /4/3/2; 1, /4/3; 0, /4"); };
    BOOST_TEST(change(computed, check, false) == "t.level dropped 1");
    change(schema("level: int @explicit @overridable((parent.level ?? -1) + 1)"), [&] {
        BOOST_TEST(show("t", "level") == "2; 1; 0; 0");
        BOOST_TEST(text("SELECT id FROM t WHERE _overrides IS NOT NULL") == "3");
    });

    BOOST_TEST(violationsOf(refusal(schema("level: int @computed((parent.level ?? -1) + 1) @check(level < 3)"))) ==
               "t.level check 1");
    sql("UPDATE t SET parent_id = 3 WHERE id = 4");
    const auto before = rows() + structure();
    BOOST_TEST(errorOf<Refused>([&] { return migrate(computed); }) ==
               "refused, and nothing was changed: in 'level' of table 't', 2 rows break the formula with a cycle: "
               "t 3 -> t 4 -> t 3");
    BOOST_TEST(rows() + structure() == before);
    BOOST_TEST(leftovers() == "");
}

BOOST_AUTO_TEST_CASE(a_path_can_run_through_a_reference_that_the_migration_makes) {
    migrate("table a { n: int }  table b { code: string }");
    table("a").insertMany({{{"n", 10}}, {{"n", 20}}});
    table("b").insertMany({{{"code", "2"}}, {{"code", "1"}}});
    change(R"(table a { n: int }  table fresh { n: int }
              table b { a: ref(a) @rename(code)  f: ref(fresh)?  n: int @explicit @computed(a.n + (f.n ?? 1)) })",
           [&] { BOOST_TEST(show("b", "n") == "21; 11"); });
}

BOOST_AUTO_TEST_CASE(writes_during_the_run_leave_nothing_stale) {
    migrate("table t { parent: ref(t)? @on_delete(set_null)  n: string }  table p { t: ref(t)? }");
    plantChain("t");
    table("p").insert({{"t", 1}});
    const auto application = db.open();
    bool written = false;
    options.log = [&](const LogEntry& entry) {
        if (entry.text.find("swapping in the new layout") == std::string::npos || std::exchange(written, true)) return;
        application.query("t").where("id = 3").remove();
        application.query("t").where("id = 1").update({{"n", "x"}});
        application.query("t").insert({{"n", "y"}, {"parent", 1}});
    };
    migrate(
        "table t { parent: ref(t)? @on_delete(set_null)  n: string  level: int @computed((parent.level ?? -1) + 1) } "
        "table p { t: ref(t)?  n: string? @computed(t.n)  depth: int? @explicit @computed(t.level) }");
    BOOST_TEST(written);
    BOOST_TEST(show("t", "level") == "1; 0; 0; 2");
    BOOST_TEST(show("p", "n", "depth") == "x, 1");
}

BOOST_AUTO_TEST_CASE(an_application_keeps_writing_through_an_interrupted_recomputation) {
    const auto schema = [](int root) {
        return fmt::format(
            "table t {{ parent: ref(t)?  n: int @default(1) "
            "sum: int @explicit @computed((parent.sum ?? {}) + n) }} "
            "table p {{ t: ref(t)  sum: int @computed(t.sum + id) }}",
            root);
    };
    migrate(schema(0));
    std::vector<Record> nodes = {{}};
    for (int id = 2; id <= 600; ++id) nodes.push_back({{"parent", id / 2}});
    table("t").insertMany(nodes);

    std::atomic<bool> stop = false;
    auto writer = std::async(std::launch::async, [&] {
        const auto application = db.open();
        int writes = 0;
        for (; !stop || writes < 20; ++writes) {
            const int id = 8 + writes * 37 % 590;
            application.query("t").where("id = ?", id).update({{"n", writes % 9}, {"parent", id / (2 + writes % 2)}});
            application.query("p").insert({{"t", id}});
        }
    });
    bool interrupted = false;
    options.progress = [&](const Progress& /*progress*/) {
        if (!std::exchange(interrupted, true)) throw Error("cut off");
    };
    std::string error;
    const auto failure = errorOf([&] {
        error = errorOf([&] { return migrate(schema(1000)); });
        migrate(schema(1000));
    });
    stop = true;
    writer.get();
    BOOST_TEST(error.starts_with("cut off"));
    BOOST_TEST(failure == "(nothing was thrown)");
    BOOST_TEST(table("t").where("sum <> (parent.sum ?? 1000) + n").count() == 0U);
    BOOST_TEST(table("p").where("sum <> t.sum + id").count() == 0U);
    BOOST_TEST(leftovers() == "");
}

BOOST_AUTO_TEST_CASE(every_type_is_stored_as_its_formula_gives_it) {
    const std::string source =
        "table a { s: string?  d: decimal(6, 3)?  f: float?  b: bool?  day: date? "
        "at: datetime(3)?  j: json? } ";
    const auto schema = [&](std::string_view storage) {
        return source + fmt::format(
                            "table b {{ a: ref(a)?  s: string @length(3) {0} @computed(a.s) "
                            "d: decimal(5, 1) {0} @computed(a.d)  f: float? {0} @computed(a.f / 3) "
                            "b: bool {0} @computed(NOT a.b)  day: date? {0} @computed(a.day) "
                            "at: datetime(2) {0} @computed(a.at)  j: json? {0} @overridable(a.j) }}",
                            storage);
    };
    const auto values = [&] { return show("b", "s", "d", "f", "b", "day", "at", "j"); };
    const std::string falsy = "-, 0.0, NULL, false, NULL, 1970-01-01 00:00:00, NULL";
    const auto expected = R"(é'x, 1.3, 0.5, true, 2024-02-29, 2024-02-29 01:02:03.45, {"k": [1, null]}; )" + falsy;
    migrate(source + "table b { a: ref(a)? }");
    table("a").insert({{"s", "é'xyz"},
                       {"d", 1.25},
                       {"f", 1.5},
                       {"b", false},
                       {"day", "2024-02-29"},
                       {"at", "2024-02-29 01:02:03.456"},
                       {"j", Json{R"({"k":[1,null]})"}}});
    table("b").insertMany({{{"a", 1}}, {}});
    for (const auto* storage : {"", "@explicit"}) {
        change(schema(storage), [&] {
            BOOST_TEST(values() == expected);
            table("b").where("id = 1").update({{"a", nullptr}});
            BOOST_TEST(values() == falsy + "; " + falsy);
            table("b").where("id = 1").update({{"a", 1}});
            BOOST_TEST(values() == expected);
        });
    }
}

BOOST_AUTO_TEST_CASE(a_table_that_a_rollback_brings_back_catches_up) {
    migrate("table a { n: int }  table b { a: ref(a)  n: int @computed(a.n) }");
    table("a").insert({{"n", 1}});
    table("b").insert({{"a", 1}});
    BOOST_TEST(lossesOf(migrate("table c @rename(a) { n: int }")) == "b. dropped 1");
    table("c").update({{"n", 2}});
    rollback();
    BOOST_TEST(show("b", "n") == "2");
    rollback();
    BOOST_TEST(rows() == "");
}

BOOST_AUTO_TEST_CASE(notification_tables_follow_their_table_with_what_is_pending) {
    const auto created = migrate("table a @plain { k: string @length(9)  n: int  @key(k)  @indexer(search) }");
    BOOST_TEST(fmt::to_string(fmt::join(created.notes, "|")) == "notification tables are created for 'a'");
    BOOST_TEST(created.text().find("zi") == std::string::npos);
    table("a").insertMany({{{"k", "1"}, {"n", 7}}, {{"k", "2"}, {"n", 8}}});
    table("a").where("n = 8").remove();

    const std::string renamed(64, 'b');
    const auto converted = fmt::format(
        "table {} @plain @rename(a) {{ id: int @rename(k) @convert(STRING_TO_INT(k, 0) * 10) "
        "n: int  @key(id)  @indexer(search) }}",
        renamed);
    migrate("table a @plain { k: string @length(9)  n: int  m: int?  @key(k)  @indexer(search) }");
    for (const auto& statement : statements()) BOOST_TEST(statement.find("__a__") == std::string::npos);
    BOOST_TEST(lossesOf(migrate("table a @plain { k: string @length(9)  n: int  m: int?  @key(k) }")) == "");
    BOOST_TEST(text("SHOW TABLES LIKE 'zi%'") == "");
    rollback();
    BOOST_TEST(pending() == 3U);

    BOOST_TEST(lossesOf(migrate(converted)) == "");
    BOOST_TEST(structure() == freshStructure(converted));
    BOOST_TEST(feed("search") == renamed + " +10 -20");
    table(renamed).update({{"n", 9}});
    rollback();
    BOOST_TEST(feed("search") == "a +1");
    table("a").update({{"n", 5}});
    migrate("table a @plain { k: string @length(9)  n: int  m: int?  @key(n, k)  @indexer(search) }");
    BOOST_TEST(feed("search") == "a +5/1");

    sql("DROP TABLE " + text("SHOW TABLES LIKE 'zi%deletes'"));
    BOOST_TEST(remold({"status"}).out.find("the table is missing") != std::string::npos);
}

BOOST_AUTO_TEST_CASE(pending_work_is_done_before_values_lose_their_formula) {
    migrate("table a { n: int }  table b { a: ref(a)  n: int @computed(a.n) }");
    table("a").insert({{"n", 1}});
    table("b").insert({{"a", 1}});
    database.dontIndex([&] {
        table("a").update({{"n", 2}});
        migrate("table c @rename(a) { n: int }  table b { a: ref(c)  n: int @computed(a.n) }");
        BOOST_TEST(text("SELECT id FROM zi1__c__updates") == "1");
        migrate("table c { n: int }  table b { a: ref(c)  n: int }");
    });
    BOOST_TEST(show("b", "n") == "2");
}

BOOST_AUTO_TEST_CASE(rows_that_cannot_be_followed_are_refused) {
    const auto says = [&](const std::string& schema, std::string_view reason) {
        return errorOf<SchemaError>([&] { return plan(schema); }).find(reason) != std::string::npos;
    };
    BOOST_TEST(says("table t @plain { n: int  m: int @computed(n) }", "table 't' needs a @key"));
    BOOST_TEST(says("table t @plain { n: int  m: int @computed(n)  @key(m) }", "'m' is part of the key"));
    BOOST_TEST(says("table t { p: ref(t)?  m: int? @computed(p.id) }  table zi1__t__updates {}",
                    "this name is needed for the notifications of table 't'"));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
