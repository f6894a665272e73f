// Formulas over other rows, each against the SQL that one would write by hand.

#include <limits>
#include <numeric>

#include <fmt/format.h>
#include <boost/test/unit_test.hpp>

#include <remold/remold.hpp>

#include "tests_queries/fixtures/shop.hpp"
#include "tests_support/chance.hpp"
#include "tests_support/check_contains.hpp"
#include "tests_support/test_database.hpp"

namespace remold::testing {
namespace {

constexpr int ticket_count = 240;

/// A help desk, whose properties have this storage.
struct HelpDesk {
    explicit HelpDesk(std::string_view storage) {
        migrate(db, Schema::parse(fmt::format(R"(
            table teams {{ name: string @length(9) {0} }}
            table agents {{ name: string @length(9) {0}  team: ref(teams)?  load: int @virtual(COUNT(tickets)) }}
            table tickets {{
                agent: ref(agents)?
                minutes: int? {0}
                topic: string? @length(9) {0}
                cost: decimal(6, 2) {0}
                subject: string @explicit @length(40) @index
                usual: decimal(20, 4)? @virtual(AVG(tickets[*].minutes WHERE tickets.topic = topic))
                @fulltext(subject)
            }}
            table comments {{ ticket: ref(tickets) @on_delete(cascade)  body: string {1} }}
            table tags @plain {{ topic: string? @length(9)  weight: int? }})",
                                              storage, storage.empty() ? "" : "@explicit")));
        Chance chance;
        const auto one_of = [&](const std::vector<Value>& values) { return values[chance.below(values.size())]; };
        db.query("teams").insertMany({{{"name", "north"}}, {{"name", "south"}}, {{"name", "empty"}}});
        std::vector<Record> records;
        for (int i = 1; i <= 9; ++i)
            records.push_back({{"name", fmt::format("a{}", i % 7)}, {"team", one_of({1, 2, nullptr})}});
        db.query("agents").insertMany(std::exchange(records, {}));
        for (int i = 1; i <= ticket_count; ++i) {
            records.push_back({{"agent", chance.oneIn(9) ? Value() : 1 + chance.below(8)},
                               {"minutes", chance.oneIn(9) ? Value() : chance.below(40)},
                               {"topic", one_of({"mail", "MAIL ", "máil", "disk", "vpn", "", nullptr})},
                               {"cost", Decimal(chance.below(9000)) * Decimal("0.01")},
                               {"subject", i == 7 ? "printer 50% jammed" : fmt::format("case{} open", i)}});
        }
        tickets.insertMany(std::exchange(records, {}));
        for (int i = 0; i < 400; ++i)
            records.push_back({{"ticket", 1 + chance.below(200)}, {"body", fmt::format("b{}", chance.below(50))}});
        db.query("comments").insertMany(records);
        db.query("tags").insertMany(
            {{{"topic", "Mail"}, {"weight", 2}}, {{"topic", "mail"}}, {{"topic", "gone"}}, {{"weight", 5}}});
        server.connection().execute("ANALYZE TABLE teams, agents, tickets, comments");
    }

    TestDatabase server;
    Database db = server.open();
    Query tickets = db.query("tickets");
};

struct HelpDesks {
    static std::array<HelpDesk, 3>& all() {
        static std::array desks = {HelpDesk("@explicit @index"), HelpDesk("@explicit"), HelpDesk("")};
        return desks;
    }

    /// With each storage, the query has to give what the SQL gives on columns.
    static void check(const std::function<Query(const Database&)>& build, const std::string& sql) {
        const auto expected = all().front().server.text(sql);
        BOOST_TEST(!expected.empty());
        for (const auto& each : all()) {
            BOOST_TEST_CONTEXT(sql << ", with storage " << &each - all().data()) {
                const auto query = build(each.db);
                BOOST_TEST(show(query) == expected);
                BOOST_TEST(query.count() == query.get().size());
            }
        }
    }

    /// For all the rows, and for a few, since those are read in other ways. In the SQL the row is `t`.
    static void checkValue(const std::string& table, const std::string& formula, const std::string& sql) {
        const auto whole = fmt::format("SELECT id, {} FROM {} AS t ORDER BY id", sql, table);
        check([&](const Database& db) { return db.query(table).select("id", formula).orderBy("id"); }, whole);
        check([&](const Database& db) { return db.query(table).select("id", formula).orderBy("id").limit(5); },
              whole + " LIMIT 5");
    }

    static std::string refusal(const Query& query) {
        return errorOf([&] { return query.get(); });
    }

    HelpDesk& desk = all().front();
    const Query& tickets = desk.tickets;
};

BOOST_FIXTURE_TEST_SUITE(reports, HelpDesks)

BOOST_AUTO_TEST_CASE(an_aggregate_goes_over_any_table) {
    for (const auto& [formula, sql] : std::vector<std::pair<std::string, std::string>>{
             {"COUNT(tags[*])", "(SELECT COUNT(*) FROM tags)"},
             {"EXISTS(tags[*] WHERE tags.topic = topic) + 0", "EXISTS (SELECT 1 FROM tags WHERE topic = t.topic)"},
             {"COUNT(tags[*] WHERE topic <=> tags.topic)", "(SELECT COUNT(*) FROM tags WHERE topic <=> t.topic)"},
             {"SUM(tags[*].weight * minutes WHERE tags.topic = topic)",
              "(SELECT SUM(weight * t.minutes) FROM tags WHERE topic = t.topic)"},
             {"(minutes > AVG(tickets[*].minutes WHERE tickets.agent = agent)) + 0",
              "minutes > (SELECT AVG(minutes) FROM tickets WHERE agent_id = t.agent_id)"},
             {"MAX(tickets[*].cost WHERE tickets.topic = topic AND tickets.agent = agent AND tickets.minutes > 9 AND "
              "minutes < 30)",
              "(SELECT MAX(cost) FROM tickets WHERE topic = t.topic AND agent_id = t.agent_id AND minutes > 9 AND "
              "t.minutes < 30)"},
             {"COUNT(tickets[*] WHERE tickets.topic = topic AND tickets.id < id)",
              "(SELECT COUNT(*) FROM tickets WHERE topic = t.topic AND id < t.id)"},
             {"COUNT(tickets[*] WHERE tickets.minutes > minutes)",
              "(SELECT COUNT(*) FROM tickets WHERE minutes > t.minutes)"},
             {"COUNT(DISTINCT tickets[*].agent.team WHERE tickets.minutes = minutes + 1)",
              "(SELECT COUNT(DISTINCT team_id) FROM tickets JOIN agents ON agents.id = agent_id WHERE minutes = "
              "t.minutes + 1)"},
             {"FIRST(tickets[*].cost WHERE tickets.topic = topic ORDER BY tickets.minutes DESC)",
              "(SELECT cost FROM tickets WHERE topic = t.topic ORDER BY minutes DESC, id DESC LIMIT 1)"},
             {"usual", "(SELECT ROUND(AVG(minutes * 1.000000), 4) FROM tickets WHERE topic = t.topic)"},
             {"SUM(agent.tickets.cost)", "(SELECT SUM(cost) FROM tickets WHERE agent_id = t.agent_id)"},
             {"COUNT(agent.tickets WHERE agent.tickets.id < id)",
              "(SELECT COUNT(*) FROM tickets WHERE agent_id = t.agent_id AND id < t.id)"},
         }) {
        checkValue("tickets", formula, sql);
    }
}

BOOST_AUTO_TEST_CASE(an_aggregate_goes_over_children_of_children) {
    const std::string below = "FROM agents AS a JOIN tickets AS k ON k.agent_id = a.id";
    checkValue("teams", "COUNT(agents.tickets)", fmt::format("(SELECT COUNT(*) {} WHERE team_id = t.id)", below));
    checkValue("teams", "SUM(agents.tickets.minutes * agents.load WHERE agents.name <> 'a1')",
               fmt::format("(SELECT SUM(minutes * (SELECT COUNT(*) FROM tickets WHERE agent_id = a.id)) {} WHERE "
                           "team_id = t.id AND name <> 'a1')",
                           below));
    checkValue("teams", "MAX(agents[team].tickets[agent].comments.body)",
               fmt::format("(SELECT MAX(body) {} JOIN comments ON ticket_id = k.id WHERE team_id = t.id)", below));
    checkValue("agents", "COUNT(tickets WHERE COUNT(tickets.comments) > 2)",
               "(SELECT COUNT(*) FROM tickets AS k WHERE agent_id = t.id AND (SELECT COUNT(*) FROM comments WHERE "
               "ticket_id = k.id) > 2)");
    checkValue("agents", "COUNT(tickets WHERE tickets.cost > AVG(tickets.cost))",
               "(SELECT COUNT(*) FROM tickets WHERE agent_id = t.id AND cost > (SELECT AVG(cost) FROM tickets WHERE "
               "agent_id = t.id))");
    checkValue("teams", "COUNT(agents[*].tickets WHERE agents.team = id)",
               fmt::format("(SELECT COUNT(*) {} WHERE team_id = t.id)", below));
}

BOOST_AUTO_TEST_CASE(children_come_in_order) {
    const std::string own = "FROM comments WHERE ticket_id = t.id";
    checkValue("tickets", "FIRST(comments.body WHERE comments.body <> 'b1' ORDER BY comments.id DESC)",
               fmt::format("(SELECT body {} AND body <> 'b1' ORDER BY id DESC LIMIT 1)", own));
    checkValue("tickets", "FIRST(comments.body)", fmt::format("(SELECT body {} ORDER BY id LIMIT 1)", own));
    checkValue("tickets", "GROUP_CONCAT(comments.body, '/' ORDER BY comments.id DESC)",
               fmt::format("(SELECT GROUP_CONCAT(body ORDER BY id DESC SEPARATOR '/') {})", own));
    checkValue("tickets", "JSON_ARRAYAGG(comments.id)",
               fmt::format("(SELECT CONCAT('[', GROUP_CONCAT(id ORDER BY id SEPARATOR ', '), ']') {})", own));
    BOOST_TEST(show(desk.db.query("tags").select(
                   "JSON_ARRAYAGG(topic ORDER BY weight DESC)", "LOWER(CONCAT(JSON_ARRAYAGG(DISTINCT topic)))",
                   "JSON_ARRAYAGG(weight > 2)", "STDDEV(weight)", "STDDEV(weight * 1e0)")) ==
               R"([null, "Mail", "gone", "mail"], ["gone", "mail", null], [false, null, null, true], 1.5, 1.5)");
}

BOOST_AUTO_TEST_CASE(distinct_texts_and_overflows_are_as_elsewhere) {
    BOOST_TEST(tickets.value<int>("JSON_LENGTH(JSON_ARRAYAGG(DISTINCT topic))") ==
               tickets.value<int>("COUNT(DISTINCT topic)") + 1);
    for (const auto* formula : {"SUM(1e308 + id)", "STDDEV(id * 1e160)"})
        CHECK_CONTAINS(refusal(tickets.select(formula)), "out of range");
}

BOOST_AUTO_TEST_CASE(windows_rank_and_total_the_rows) {
    for (const auto& [formula, sql] : std::vector<std::pair<std::string, std::string>>{
             {"ROW_NUMBER() OVER (PARTITION BY topic ORDER BY minutes DESC)",
              "ROW_NUMBER() OVER (PARTITION BY topic ORDER BY minutes DESC, id DESC)"},
             {"RANK() OVER (ORDER BY minutes) * 100 + DENSE_RANK() OVER (ORDER BY topic)",
              "RANK() OVER (ORDER BY minutes) * 100 + DENSE_RANK() OVER (ORDER BY topic)"},
             {"SUM(cost) OVER (PARTITION BY agent ORDER BY minutes)",
              "SUM(cost) OVER (PARTITION BY agent_id ORDER BY minutes)"},
             {"minutes - LAG(minutes) OVER (PARTITION BY agent ORDER BY id)",
              "minutes - LAG(minutes) OVER (PARTITION BY agent_id ORDER BY id)"},
             {"LEAD(topic, 2, 'none') OVER (ORDER BY id)",
              fmt::format("IF(id > {} - 2, 'none', (SELECT topic FROM tickets WHERE id = t.id + 2))", ticket_count)},
             {"ROUND(AVG(minutes) OVER (PARTITION BY topic), 2)",
              "ROUND(AVG(minutes * 1.000000) OVER (PARTITION BY topic), 2)"},
             {"MAX(cost) OVER (PARTITION BY topic)", "MAX(cost) OVER (PARTITION BY topic)"},
             {"MIN(minutes) OVER (PARTITION BY agent)", "MIN(minutes) OVER (PARTITION BY agent_id)"},
             {"FIRST(cost) OVER (PARTITION BY agent ORDER BY minutes)",
              "FIRST_VALUE(cost) OVER (PARTITION BY agent_id ORDER BY minutes, id)"},
             {"RANK() OVER (ORDER BY COUNT(comments))",
              "RANK() OVER (ORDER BY (SELECT COUNT(*) FROM comments WHERE ticket_id = t.id))"},
             {"COUNT() OVER ()", "COUNT(*) OVER ()"},
         }) {
        checkValue("tickets", formula, sql);
    }
    check(
        [](const Database& db) {
            return db.query("tickets")
                .select("agent", "RANK() OVER (ORDER BY SUM(cost) DESC) AS place", "SUM(COUNT()) OVER ()")
                .groupBy("agent")
                .having("COUNT() > 24 AND place <= 3")
                .orderBy("place");
        },
        "SELECT * FROM (SELECT agent_id, RANK() OVER (ORDER BY SUM(cost) DESC) AS place, SUM(COUNT(*)) OVER () FROM "
        "tickets "
        "GROUP BY agent_id HAVING COUNT(*) > 24) AS r WHERE place <= 3 ORDER BY place");
}

BOOST_AUTO_TEST_CASE(a_window_in_where_sees_the_rows_that_meet_the_other_conditions) {
    const std::string rank = "ROW_NUMBER() OVER (PARTITION BY agent ORDER BY cost DESC)";
    const std::string top =
        "FROM (SELECT id, minutes, cost, ROW_NUMBER() OVER (PARTITION BY agent_id ORDER BY cost DESC, id DESC) AS "
        "place "
        "FROM tickets WHERE minutes > 5) AS r WHERE place <= 2";
    const auto dearest = [&](const Database& db) {
        return db.query("tickets").where(rank + " <= ? AND minutes > ?", 2, 5);
    };
    check([&](const Database& db) { return dearest(db).select("id", rank).orderBy("cost", "id"); },
          "SELECT id, place " + top + " ORDER BY cost, id");
    check(
        [&](const Database& db) {
            return db.query("tickets")
                .select("id", rank + " AS place")
                .where("minutes > 5")
                .where("place <= 2")
                .orderBy("1");
        },
        "SELECT id, place " + top + " ORDER BY id");
    check(
        [&](const Database& db) {
            return dearest(db).select("minutes > 20 AS long", "SUM(cost)").groupBy("long").orderBy("2");
        },
        "SELECT IF(minutes > 20, 'true', 'false'), SUM(cost) " + top + " GROUP BY 1 ORDER BY 2");

    for (const auto& each : all()) {
        const auto ranked = each.tickets.select("id", rank + " AS place").orderBy("place", "id");
        BOOST_TEST(inPages(ranked, 70) == inPages(ranked, ticket_count));
        BOOST_TEST(ranked.find(ranked.offset(100).value<int>("id"))->text() == ranked.offset(100).first()->text());

        const auto undone = each.db.transaction();
        const auto expected = show(dearest(each.db).select("id", rank).orderBy("id"));
        dearest(each.db).select(rank + " - 9 AS minutes").bulkUpdate();
        BOOST_TEST(show(each.tickets.where("minutes < 0").select("id", "minutes + 9").orderBy("id")) == expected);
        each.tickets.where("ROW_NUMBER() OVER (PARTITION BY topic) > 1").remove();
        BOOST_TEST(each.tickets.count() == 5U);
        BOOST_TEST(each.db.query("tags").where("NOT EXISTS(tickets[*] WHERE tickets.topic = topic)").remove() == 2U);
    }
}

BOOST_AUTO_TEST_CASE(a_group_has_whatever_depends_on_its_key_or_ref) {
    check(
        [](const Database& db) {
            return db.query("tickets")
                .select("agent.name", "agent.team.name", "agent.load", "COUNT()")
                .groupBy("agent")
                .orderBy("agent");
        },
        "SELECT a.name, m.name, NULLIF(COUNT(a.id), 0), COUNT(*) FROM tickets LEFT JOIN agents AS a ON a.id = agent_id "
        "LEFT JOIN teams AS m ON m.id = team_id GROUP BY agent_id, a.name, m.name ORDER BY agent_id");
    check(
        [](const Database& db) {
            return db.query("agents").select("name", "team.name", "load").groupBy("id").orderBy("id");
        },
        "SELECT name, (SELECT name FROM teams WHERE id = team_id), (SELECT COUNT(*) FROM tickets WHERE agent_id = "
        "t.id) FROM agents AS t ORDER BY id");
    CHECK_CONTAINS(refusal(tickets.select("agent.name").groupBy("agent.team")),
                   "'agent.name' can differ within a group");
    CHECK_CONTAINS(refusal(tickets.select("usual").groupBy("agent")), "can differ within a group");
    CHECK_CONTAINS(refusal(tickets.select("SUM(cost) OVER ()").groupBy("agent")), "'cost' can differ within a group");
}

// With a limit, each row follows the ref. That has to give the same.
BOOST_AUTO_TEST_CASE(a_group_follows_its_ref_once) {
    for (const auto& each : all()) {
        const auto groups = each.tickets.groupBy("agent");
        const auto names = groups.select("agent.name", "UPPER(agent.team.name) ?? '-'", "SUM(cost)").orderBy("3");
        const auto undone = each.db.transaction();
        for (const auto& query :
             {names, names.having("COUNT() > 24 AND agent.name <> 'a2'"), names.where("agent.team.name = 'north'"),
              names.offset(2), names.forUpdate(), names.forShare().skipLocked(),
              groups.select("agent.name").distinct().orderBy("agent.name DESC"),
              groups.select("MAX(minutes)").orderBy("agent.team.name", "agent.name", "agent"),
              groups.select("agent.name + RANK() OVER (ORDER BY SUM(cost))", "agent.name + COUNT()").orderBy("agent"),
              groups.groupBy("minutes > 9").select("agent.name", "minutes > 9", "COUNT()").orderBy("agent", "2")}) {
            BOOST_TEST_INFO_SCOPE(query.toStatement().text);
            BOOST_TEST(show(query) == show(query.limit(ticket_count)));
            BOOST_TEST(query.count() == query.get().size());
        }
        const auto reads = [&](const Query& query) { return rowsRead(each.db, [&] { query.get(); }); };
        BOOST_TEST(reads(names) < reads(groups.select("SUM(cost)").orderBy("1")) + ticket_count / 3);
    }
}

BOOST_AUTO_TEST_CASE(a_group_follows_a_ref_of_any_type) {
    for (const auto& [type, one, other] : std::vector<std::tuple<std::string, Value, Value>>{
             {"uuid", "123e4567-e89b-12d3-a456-426614174000", "123e4567-e89b-12d3-a456-426614174001"},
             {"string @length(9) @collate(latin1_bin)", "é", "É"},
             {"date", "2020-01-01", "2020-01-02"},
             {"int @long @unsigned", std::numeric_limits<std::uint64_t>::max(), 0}}) {
        const TestDatabase server;
        const auto db = server.open();
        migrate(db,
                Schema::parse(fmt::format(
                    "table p @plain {{ code: {}  n: int  @key(code) }}  table c {{ p: ref(p)  n: int @default(1) }}",
                    type)));
        db.query("p").insertMany({{{"code", one}, {"n", 1}}, {{"code", other}, {"n", 2}}});
        db.query("c").insertMany({{{"p", one}}, {{"p", other}}, {{"p", other}}});
        BOOST_TEST(show(db.query("c").select("p.n", "SUM(n)").groupBy("p").orderBy("p.n")) == "1, 1; 2, 2", type);
    }
}

BOOST_AUTO_TEST_CASE(searching_takes_text_as_it_is) {
    const auto ids = tickets.select("id").orderBy("id");
    for (const auto* part : {"50%", "R 5", "0% JÁM"}) BOOST_TEST(show(ids.where("CONTAINS(subject, ?)", part)) == "7");
    for (const auto* part : {"5%0", "_", "\\", "\\%"})
        BOOST_TEST(ids.where("CONTAINS(subject, ?)", part).count() == 0U);
    BOOST_TEST(show(ids.where("STARTS_WITH(subject, ?) OR ENDS_WITH(subject, '% jammed')", "case24 ")) == "7; 24");
    BOOST_TEST(show(ids.where("MATCH(subject, ?)", "+printer -(case9\"")) == "7; 9");
    BOOST_TEST(tickets.orderBy("MATCH_SCORE(subject, 'lost jammed') DESC").value<int>("id") == 7);
    CHECK_CONTAINS(refusal(tickets.where("MATCH(topic, 'x')")),
                   "name the properties of a @fulltext index, and then the words; 'tickets' has (subject)");
    CHECK_CONTAINS(refusal(desk.db.query("teams").where("MATCH(name, 'x')")), "table 'teams' has no @fulltext index");
}

BOOST_AUTO_TEST_CASE(windows_and_distinct_see_the_finished_groups) {
    const std::string groups =
        " FROM (SELECT agent_id AS a, COUNT(*) AS n, SUM(minutes) AS m, COUNT(DISTINCT topic) AS d FROM tickets "
        "GROUP BY 1 LIMIT 99) AS g ";
    const auto by_agent = [](const Database& db) { return db.query("tickets").groupBy("agent").orderBy("agent"); };
    check([&](const Database& db) { return by_agent(db).select("agent", "COUNT(DISTINCT id)", "COUNT() OVER ()"); },
          "SELECT a, n, COUNT(*) OVER ()" + groups + "ORDER BY a");
    check(
        [&](const Database& db) {
            return by_agent(db).select("agent", "RANK() OVER (ORDER BY SUM(minutes) DESC)").limit(3);
        },
        "SELECT a, RANK() OVER (ORDER BY m DESC)" + groups + "ORDER BY a LIMIT 3");
    const auto* of_team = "WHERE a IN (SELECT id FROM agents WHERE team_id = 1) ORDER BY a";
    check([&](const Database& db) { return by_agent(db).select("agent", "COUNT() OVER ()").having("agent.team = 1"); },
          "SELECT a, COUNT(*) OVER ()" + groups + of_team);
    check(
        [&](const Database& db) {
            return by_agent(db).select("agent", "COUNT(DISTINCT topic) * 2").having("agent.team = 1").distinct();
        },
        "SELECT a, d * 2" + groups + of_team);
}

BOOST_AUTO_TEST_CASE(an_index_serves_where_it_would_by_hand) {
    const auto indexes = [&](const Query& query) {
        auto statement = query.toStatement();
        statement.text.insert(0, "EXPLAIN FORMAT=TRADITIONAL ");
        std::string all;
        for (const auto& row : desk.db.sql(statement))
            all += fmt::format("{} {} by {}; ", row["select_type"], row["type"], row["possible_keys"]);
        return all;
    };
    const auto ids = tickets.select("id");
    CHECK_CONTAINS(indexes(ids.where("STARTS_WITH(subject, ?)", "case24")), "range ");
    CHECK_CONTAINS(indexes(ids.where("id BETWEEN ? AND ?", 2.0, 3.5)), "range ");
    CHECK_CONTAINS(indexes(ids.where("MATCH(subject, ?)", "printer")), "fulltext ");
    for (const auto& query :
         {ids.where("id = 9").select("AVG(tickets[*].minutes WHERE tickets.agent = agent)", "COUNT(agent.tickets)"),
          ids.where("id = 9").select("FIRST(comments.body ORDER BY comments.id DESC)"),
          ids.where("id < 9 AND NOT EXISTS(comments[*] WHERE comments.id = minutes)"),
          desk.db.query("agents").where("id = 2").select("COUNT(tickets.comments)")}) {
        // In tables this small the server may pass an index over, so what counts is that it has one.
        const auto plan = indexes(query);
        BOOST_TEST((plan.find("DERIVED") == std::string::npos && plan.find("by NULL") == std::string::npos), plan);
    }
}

BOOST_AUTO_TEST_CASE(groups_go_by_the_index_of_their_ref_where_that_saves_reading_rows) {
    const auto is_scanned = [](const Query& query) {
        return query.toStatement().text.find("GROUP BY COALESCE") != std::string::npos;
    };
    const auto groups = tickets.groupBy("agent");
    BOOST_TEST(is_scanned(groups.select("agent.name", "SUM(cost)")));
    BOOST_TEST(!is_scanned(groups.select("agent.name", "COUNT()", "MAX(id)")));
    BOOST_TEST(!is_scanned(groups.select("agent.name", "SUM(cost)").limit(2)));
    BOOST_TEST(rowsRead(desk.db, [&] { groups.select("SUM(cost)").where("agent = 9").get(); }) < ticket_count / 10U);
}

BOOST_AUTO_TEST_CASE(rows_that_many_ask_for_are_read_once) {
    for (const auto& each : all()) {
        for (const auto* formula :
             {"AVG(tickets[*].minutes WHERE tickets.agent = agent)", "usual", "SUM(agent.tickets.cost)",
              "FIRST(tickets[*].cost WHERE tickets.topic = topic)", "MAX(tickets[*].cost)",
              "EXISTS(comments[*] WHERE comments.body = 'b' + id AND comments.id > id)"}) {
            const auto reads = rowsRead(each.db, [&] { each.tickets.select(formula).get(); });
            BOOST_TEST(reads < 12U * ticket_count, formula << " has read " << reads);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_query_is_a_part_of_plain_sql) {
    const auto totals = tickets.select("agent AS who", Formula("SUM(minutes + ?) AS total", 1))
                            .groupBy("who")
                            .having("COUNT() > ?", 0)
                            .orderBy("who");
    const auto rows = desk.db.sql(totals.toStatement());
    BOOST_TEST(rows.at(1).text() == totals.offset(1).first()->text());
    std::vector<int> many(12'000);
    std::iota(many.begin(), many.end(), 200);
    const auto counts = desk.db.sql(
        "SELECT ? AS a, (SELECT COUNT(*) FROM (?) AS t WHERE who > ?) AS b, (SELECT MIN(id) FROM (?) AS u) AS c", "?",
        totals.toStatement(), 6, tickets.where("id IN (?)", many).toStatement());
    BOOST_TEST(counts.at(0).text() == "a: ?, b: 2, c: 200");
}

BOOST_AUTO_TEST_CASE(a_mistake_says_what_to_write) {
    for (const auto& [formula, reason] : std::vector<std::pair<std::string, std::string>>{
             {"COUNT(tags)", "for all of its rows, write tags[*]"},
             {"COUNT(tag[*])", "there is no table 'tag'; did you mean 'tags'?"},
             {"tags[*].weight", "brackets go after a table's name in an aggregate"},
             {"COUNT(agent.tickets[*])", "it can follow only the first name"},
             {"COUNT(agents[*] WHERE agents.tickets.cost > 1)", "agents.tickets has many rows for each of agents[*]"},
             {"FIRST(cost)", "FIRST takes a value of another table's rows"},
             {"FIRST(tags[*].weight)", "FIRST needs an ORDER BY here"},
             {"SUM(cost ORDER BY id)", "SUM takes no ORDER BY"},
             {"GROUP_CONCAT(topic ORDER BY id, '; ')", "arguments go before it"},
             {"GROUP_CONCAT(DISTINCT topic ORDER BY id)", "distinct values can be sorted only by themselves"},
             {"RANK()", "RANK needs a window"},
             {"RANK() OVER ()", "RANK needs an ORDER BY in its OVER"},
             {"ABS(cost) OVER ()", "ABS is not an aggregate, so it takes no OVER"},
             {"SUM(RANK() OVER (ORDER BY id))", "cannot stand inside an aggregate or another OVER"},
             {"COUNT(comments) OVER ()", "put one inside the other"},
             {"LAG(id, id) OVER (ORDER BY id)", "expected a number of rows that is written out"},
             {"SUM(id) OVER (ORDER id)", "BY is missing"},
         }) {
        CHECK_CONTAINS(refusal(tickets.select(formula)), reason);
    }
    CHECK_CONTAINS(refusal(tickets.select("id").orderBy("2 DESC")), "the place of a selected formula, from 1 to 1");
    CHECK_CONTAINS(errorOf([&] { tickets.where("RANK() OVER (ORDER BY id) > 1").inChunks().remove(); }),
                   "leave out inChunks");
    CHECK_CONTAINS(errorOf([] { Schema::parse("table t { n: int @virtual(RANK() OVER (ORDER BY id)) }"); }),
                   "aggregate over table[*]");
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_FIXTURE_TEST_SUITE(long_texts, Shop)

BOOST_AUTO_TEST_CASE(texts_with_the_same_start_are_told_apart) {
    for (const std::size_t start : {600U, 20'000U}) {
        onBothStorages([&](const Query& table) {
            table.remove();
            for (const auto* end : {"c", "a", "B", "a ", "b", "c"})
                table.insert({{"text", std::string(start, 'x') + end}});
            for (const auto* order : {"text", "text DESC"}) {
                auto ids = inPages(table.select("id").orderBy(order), 2);
                std::ranges::sort(ids);
                BOOST_TEST((ids.size() == 6 && std::ranges::adjacent_find(ids) == ids.end()));
            }
            if (start == 600) {
                BOOST_TEST(fmt::to_string(fmt::join(
                               inPages(table.select("RIGHT(RTRIM(text), 1) AS e").orderBy("text"), 2), " ")) ==
                           "e: a e: a e: B e: b e: c e: c");
            }
            BOOST_TEST(show(table.select("COUNT(DISTINCT id)").groupBy("text")) == "2; 2; 2");
            BOOST_TEST(show(table.select("ROW_NUMBER() OVER (PARTITION BY text)").orderBy("id")) == "1; 1; 1; 2; 2; 2");
            BOOST_TEST(table.select("DENSE_RANK() OVER (ORDER BY text)").distinct().count() == 3U);
        });
    }
}

BOOST_AUTO_TEST_CASE(a_text_beyond_the_packet_is_whole_or_an_error) {
    const OwnServer small({"--max-allowed-packet=4M"});
    const TestDatabase database(small.address());
    auto own = database.open();
    migrate(own, Schema::parse("table notes { text: string @explicit }"));
    const auto notes = own.query("notes");
    notes.insertMany(std::vector(500, Record{{"text", std::string(10'000, 'x')}}));
    for (const auto& [formula, length] :
         {std::pair("GROUP_CONCAT(text)", 5'000'499), {"REPLACE(text, 'x', LEFT(text, 500))", 5'000'000}}) {
        const auto error = errorOf([&, text = formula, whole = length] {
            BOOST_TEST(notes.value<int>(fmt::format("LENGTH({})", text)) == whole);
        });
        if (error != "(nothing was thrown)") CHECK_CONTAINS(error, "longer than the server's max_allowed_packet");
    }
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace remold::testing
