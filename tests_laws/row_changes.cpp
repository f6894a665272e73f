#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "tests_laws/design.hpp"
#include "tests_laws/formulas.hpp"

// Changes that remove rows, or sum them up.
namespace remold::testing::laws {
namespace {

bool isDropped(const Cell& grade) {
    return grade == std::to_string(dropped_grade);
}

bool dropRows(Draft& draft) {
    if (!draft.now.conditions.empty()) return false;
    draft.now.attributes += fmt::format(" @drop_rows(grade = {})", dropped_grade);
    draft.now.conditions.push_back(where("grade", std::not_fn(isDropped)));
    return true;
}

bool archiveRows(Draft& draft) {
    if (draft.was.key.empty() || draft.was.inKey("parent") || !draft.was.column("id").make) return false;
    dropRows(draft);
    draft.addToBoth({.id = "story", .type = text_type, .make = oneOf({"long", "short", "tall", null})});
    Table archive{.id = draft.was.id + "_archive",
                  .kind = Table::Kind::Archive,
                  .source = draft.was.id,
                  .conditions = {where("grade", isDropped)},
                  .attributes = fmt::format(" @from({}, grade = {})", draft.was.id, dropped_grade),
                  .key = draft.was.key};
    for (const auto& column : draft.was.columns) {
        if (!draft.was.inKey(column.id) && column.id != "tag" && column.id != "story") continue;
        auto& copy = archive.add(column);
        copy.formula = copyOf(column.id);
        copy.attributes.clear();
    }
    draft.design.after.tables.push_back(archive);
    return true;
}

/// The ids of the rows that are equal to this one and pass the conditions, with the one that stays in front.
using Equals = std::function<std::vector<Entry>(const State&, const Row&)>;

Equals equalsIn(const Table& table, bool descending) {
    return [id = table.id, conditions = table.conditions, descending](const State& state, const Row& row) {
        std::vector<Entry> equals;
        for (const auto& [other_id, other] : state.rows(id)) {
            const bool equal = row.value("mail") && folded(other, {"mail"}) == folded(row, {"mail"});
            if (equal && holdAll(conditions, state, other)) equals.push_back({other_id});
        }
        if (descending) std::ranges::reverse(equals);
        return equals;
    };
}

Formula toSurvivor(const Formula& formula, const std::string& table, const Equals& equals_of) {
    return [=](const State& state, const Row& row) {
        auto result = formula(state, row);
        const auto* parent = result.allowed.empty() ? nullptr : state.find(table, result.allowed.front());
        if (parent == nullptr) return result;
        result.nearby = equals_of(state, *parent);
        if (std::ranges::count(result.nearby, Entry{parent->id}) > 0) result.allowed = {result.nearby.front().value};
        return result;
    };
}

/// Its `mail` becomes unique, or the key.
bool keepFirst(Draft& draft, bool as_key) {
    if (as_key && (!draft.now.plain || draft.now.key != std::vector<std::string>{"id"} || !draft.isUntouched("id")))
        return false;
    const bool descending = draft.chance.oneIn(2);
    const auto attribute = fmt::format(" @keep_first(tag{})", descending ? " DESC" : "");
    draft.addToBoth({.id = "mail",
                     .type = text_type,
                     .make = oneOf({"a@x", "A@x", "a@x", "b@x", "c@x", "d@x", as_key ? Cell("e@x") : null}),
                     .required = as_key});
    if (as_key) {
        draft.now.uniques.push_back(std::exchange(draft.now.key, {"mail"}));
        draft.now.key_attributes = attribute;
    } else {
        draft.now.column("mail").attributes = " @unique" + attribute;
        draft.now.uniques.push_back({"mail"});
    }
    const auto equals_of = equalsIn(draft.now, descending);
    draft.now.conditions.emplace_back([equals_of](const State& state, const Row& row) {
        const auto equals = equals_of(state, row);
        const bool stays = equals.empty() || equals.front().value == row.id;
        return Result{.allowed = {stays ? Cell("yes") : null},
                      .read = {row.entry("mail")},
                      .nearby = equals,
                      .rivals = {equals.begin(), std::ranges::find(equals, Entry{row.id})}};
    });
    for (auto& table : draft.design.after.tables) {
        for (auto& column : table.columns) {
            if (column.link && column.link->table == draft.now.id)
                column.formula = toSurvivor(column.formula, draft.now.id, equals_of);
        }
    }
    return true;
}

/// What counts as read is the aggregate's value.
Formula overChildren(const std::string& table, const Cell& start,
                     const std::function<Cell(const Cell&, const Row&)>& add) {
    return [=](const State& state, const Row& row) {
        auto total = start;
        for (const auto& [id, child] : state.rows(table)) {
            if (child.value("parent") == row.id) total = add(total, child);
        }
        return Result{.allowed = {total}, .read = {{total}}};
    };
}

Column aggregateOf(const std::string& id, const std::string& child, Chance chance) {
    Column column{.id = id, .type = int_type, .make = oneOf({"0", "1", "50", null})};
    if (chance.oneIn(2)) {
        column.attributes = fmt::format(" @convert(COUNT({}))", child);
        column.formula = overChildren(child, "0", [](const Cell& count, const Row&) { return plus(1)(*count); });
        return column;
    }
    column.attributes = fmt::format(" @convert(SUM({}.grade))", child);
    column.formula = overChildren(child, null, [](const Cell& sum, const Row& row) {
        return row.value("grade") ? Cell(plus(std::stoi(*row.value("grade")))(sum.value_or("0"))) : sum;
    });
    return column;
}

bool aggregateInParent(Draft& draft) {
    if (!draft.was.has("parent") || !draft.was.column("parent").link->columns.empty()) return false;
    draft.design.after.table(draft.parent).add(aggregateOf("total", draft.was.id, draft.chance));
    return true;
}

bool aggregateAndDrop(Draft& draft) {
    if (draft.was.key.size() != 1) return false;
    Table child{.id = draft.was.id + "_marks", .key = {draft.chance.oneIn(2) ? "parent" : "tag"}};
    child.add({.id = "tag", .type = int_type, .required = true});
    child.add(
        {.id = "parent",
         .required = true,
         .link = Link{draft.was.id, {}, draft.chance.oneIn(2) ? " @on_delete(cascade) @on_update(cascade)" : ""}});
    child.add({.id = "grade", .type = int_type, .make = oneOf({"11", "12", "13", null})});
    draft.design.before.tables.push_back(child);
    draft.now.add(aggregateOf("score", child.id, draft.chance));
    return true;
}

/// The number of the table's rows whose `grade` stands so to this row's, and `more`.
Formula countingGrades(const std::string& table, const std::function<bool(const Cell&, const Cell&)>& counts,
                       int more = 0) {
    return [=](const State& state, const Row& row) {
        const auto count = std::ranges::count_if(state.rows(table), [&](const auto& other) {
            return counts(other.second.value("grade"), row.value("grade"));
        });
        const Cell total = std::to_string(count + more);
        return Result{.allowed = {total}, .read = {{total}, row.entry("grade")}};
    };
}

bool isSameGrade(const Cell& a, const Cell& b) {
    return a && a == b;
}

bool aggregateOverAnyTable(Draft& draft) {
    const auto& table = !draft.was.has("parent") || draft.chance.oneIn(2) ? draft.was.id : draft.parent;
    draft.now.add({.id = "peers",
                   .type = int_type,
                   .make = oneOf({"0", "1", "50", null}),
                   .formula = countingGrades(table, isSameGrade),
                   .attributes = fmt::format(" @convert(COUNT({0}[*] WHERE {0}.grade = grade))", table)});
    return true;
}

bool rankRows(Draft& draft) {
    if (draft.was.key.empty()) return false;
    auto rank = countingGrades(draft.was.id, std::less(), 1);
    draft.now.add({.id = "standing",
                   .type = int_type,
                   .make = oneOf({"0", "1", "50", null}),
                   // A window is compared by its value, and by the key with which its row finds that.
                   .formula =
                       [rank, key = draft.was.key](const State& state, const Row& row) {
                           auto result = rank(state, row);
                           result.read.pop_back();
                           for (const auto& part : key) result.nearby.push_back(row.entry(part));
                           return result;
                       },
                   .attributes = " @convert(RANK() OVER (ORDER BY grade))"});
    return true;
}

/// Those go whose grade a row of another table bans.
bool dropByAnyTable(Draft& draft) {
    if (!draft.now.conditions.empty()) return false;
    const auto name = draft.was.id + "_bans";
    Table bans{.id = name, .source = name, .key = {"id"}};
    bans.add({.id = "id", .type = int_type, .make = numbered(""), .formula = copyOf("id"), .required = true});
    bans.add({.id = "tag", .type = int_type, .formula = copyOf("tag"), .required = true});
    bans.add(
        {.id = "grade", .type = int_type, .make = oneOf({"1", "11", "12", "13", null}), .formula = copyOf("grade")});
    draft.design.before.tables.push_back(bans);
    draft.design.after.tables.push_back(bans);
    draft.now.attributes += fmt::format(" @drop_rows(EXISTS({0}[*] WHERE {0}.grade = grade))", bans.id);
    draft.now.conditions.emplace_back(
        [count = countingGrades(bans.id, isSameGrade)](const State& state, const Row& row) {
            const auto stays = count(state, row).allowed.front() == "0" ? Cell("yes") : null;
            return Result{.allowed = {stays}, .read = {{stays}, row.entry("grade")}};
        });
    return true;
}

}  // namespace

Features rowChanges() {
    return {{"@drop_rows", dropRows},
            {"archive", archiveRows},
            {"@keep_first", [](Draft& draft) { return keepFirst(draft, false); }},
            {"@keep_first, new key", [](Draft& draft) { return !draft.now.has("mail") && keepFirst(draft, true); }},
            {"aggregate", aggregateInParent},
            {"aggregate, child dropped", aggregateAndDrop},
            {"aggregate, any table", aggregateOverAnyTable},
            {"window", rankRows},
            {"@drop_rows, any table", dropByAnyTable}};
}

}  // namespace remold::testing::laws
