#include "migrate/src/copy/user_triggers.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

using formula::excerpt;
using sql::quoteName;
using sql::quoteText;

Ddl recreate(const UserTrigger& trigger, const std::string& name, const std::string& table, const std::string& body) {
    Ddl ddl{Ddl::Kind::CreateTrigger, table,
            fmt::format("CREATE DEFINER = {} TRIGGER {} {} {} ON {} FOR EACH ROW {}",
                        trigger.definer.empty() ? "CURRENT_USER" : accountSql(trigger.definer), quoteName(name),
                        trigger.timing, trigger.event, quoteName(table), body),
            name};
    ddl.settings = fmt::format("sql_mode = {}, collation_connection = {}", quoteText(trigger.sql_mode),
                               quoteText(trigger.collation));
    // The statement is sent in UTF-8, which only some character sets read alike.
    const bool ascii = std::ranges::all_of(ddl.text, [](unsigned char c) { return c < 0x80; });
    if (ascii || trigger.charset.starts_with("utf8"))
        ddl.settings += ", character_set_client = " + quoteText(trigger.charset);
    return ddl;
}

std::string interimBody(const UserTrigger& trigger, const TablePlan& table) {
    std::string tests;
    for (const auto& name : std::set{table.physical(), table.to.name}) {
        tests += fmt::format(
            "{}NOT EXISTS (SELECT 1 FROM information_schema.TRIGGERS WHERE EVENT_OBJECT_SCHEMA = DATABASE() "
            "AND EVENT_OBJECT_TABLE = {} AND TRIGGER_NAME = {})",
            tests.empty() ? "" : " AND ", quoteText(name), quoteText(trigger.name));
    }
    // The body can end in a comment, which only a new line closes.
    return fmt::format("BEGIN IF {} IS NULL THEN IF {} THEN {}\n; END IF; END IF; END", own_session_variable, tests,
                       trigger.body);
}

void refuseIfBroken(const UserTrigger& trigger, const TablePlan& table) {
    auto body = trigger.body;
    std::erase_if(body, [](char c) { return c == '`' || c == '"'; });
    for (const auto& column : table.departing()) {
        const auto namesake = [&](const Column& other) { return formula::equalsIgnoringCase(other.name, column); };
        if (std::ranges::any_of(table.to.columns, namesake) || !mentionsAny(body, {"NEW." + column, "OLD." + column}))
            continue;
        throw Error(
            fmt::format("the trigger {} names the column {}, which table {} loses, so the server would not create it "
                        "on the converted table; change or drop the trigger first",
                        excerpt(trigger.name), excerpt(column), excerpt(table.to.name)));
    }
}

}  // namespace

std::string accountSql(const std::string& definer) {
    const auto at = std::min(definer.rfind('@'), definer.size());
    return quoteName(definer.substr(0, at)) + (at + 1 < definer.size() ? "@" + quoteName(definer.substr(at + 1)) : "");
}

PlanPart carryUserTriggers(const TablePlan& table, const Request& request) {
    PlanPart part;
    for (const auto& trigger : table.live.triggers) {
        refuseIfBroken(trigger, table);
        const auto number = &trigger - table.live.triggers.data();
        const auto interim = fmt::format("_remold_{}_{}_own_{}", table.run, table.number, number);
        const auto add = [&](std::string_view id, Stage stage, const Ddl& ddl, std::optional<Ddl> undo = std::nullopt) {
            part.steps.push_back(table.step(fmt::format("{}-{}", id, number), stage, "carrying over the triggers of",
                                            ddl, std::move(undo)));
        };
        // It is made early, and dropped again, so that what the server refuses is found before the rows are copied.
        auto on_copy = trigger;
        if (request.facts.narrow_definers.contains(trigger.definer)) on_copy.definer.clear();
        const auto create = recreate(on_copy, interim, table.shadow(), interimBody(trigger, table));
        add("try-trigger", Stage::Shadow, create);
        add("untry-trigger", Stage::Shadow, Ddl::dropTrigger(table.shadow(), interim));
        add("interim", Stage::Approach, create, Ddl::dropTrigger(table.shadow(), interim));
        add("free-trigger", Stage::Detach, Ddl::dropTrigger(table.retired(), trigger.name));
        add("trigger", Stage::Attach,
            recreate(trigger, trigger.name, table.to.name,
                     fmt::format("PRECEDES {} {}", quoteName(interim), trigger.body)));
        add("drop-interim", Stage::Attach, Ddl::dropTrigger(table.to.name, interim));
    }
    return part;
}

}  // namespace remold::migration
