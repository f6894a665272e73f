#include "migrate/src/earlier/leftovers.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/overloaded.hpp"
#include "migrate/src/run/step_log.hpp"
#include "migrate/src/table/helper_tables.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {

Leftovers::Names Leftovers::namesIn(std::string_view view, std::string_view column, const std::string& table,
                                    const std::string& database) {
    const std::string_view owner = view == "TRIGGERS" ? "EVENT_OBJECT_SCHEMA" : "TABLE_SCHEMA";
    const std::string_view name = view == "TRIGGERS" ? "EVENT_OBJECT_TABLE" : "TABLE_NAME";
    Names names;
    for (const auto& row : context_.records.rows(
             fmt::format("SELECT {} FROM information_schema.{} WHERE {} = {} AND {} = {}", column, view, owner,
                         database.empty() ? "DATABASE()" : sql::quoteText(database), name, sql::quoteText(table))))
        names.insert(*row[0]);
    return names;
}

Leftovers::Names Leftovers::columns(const std::string& table) {
    return namesIn("COLUMNS", "COLUMN_NAME", table, "");
}

Leftovers::Names Leftovers::indexes(const std::string& table) {
    return namesIn("STATISTICS", "INDEX_NAME", table, "");
}

Leftovers::Names Leftovers::triggers(const std::string& table) {
    return namesIn("TRIGGERS", "TRIGGER_NAME", table, "");
}

Leftovers::Names Leftovers::constraints(const std::string& table, const std::string& database) {
    // A unique index can have the name of a foreign key.
    return namesIn("TABLE_CONSTRAINTS", "IF(CONSTRAINT_TYPE = 'UNIQUE', '', CONSTRAINT_NAME)", table, database);
}

Leftovers::Names Leftovers::temporaryTables() {
    Names names;
    for (const auto& row :
         context_.records.rows("SELECT TABLE_NAME FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE()")) {
        const auto& name = *row[0];
        const auto role = helperRole(name);
        if (!role || helperContents(name) == HelperContents::Kept) continue;
        if ((name + "_").starts_with(helperTable(*role, run_) + "_")) names.insert(name);
    }
    return names;
}

bool Leftovers::isHelper(const std::string& name) const {
    return name.starts_with(fmt::format("_remold_{}_", run_));
}

Clauses Leftovers::pendingConstraints(const Clauses& clauses, Names& present) const {
    const auto adds = [&](const std::string& name) { return !isHelper(name) && present.insert(name).second; };
    const auto drops = [&](const std::string& name) { return !isHelper(name) && present.erase(name) > 0; };
    Clauses pending;
    for (const auto& each : clauses) {
        if (std::visit(Overloaded{[&](const clause::AddForeignKey& add) { return adds(add.key.name); },
                                  [&](const clause::DropForeignKey& drop) { return drops(drop.name); },
                                  [&](const clause::AddCheck& add) { return adds(add.check.name); },
                                  [&](const clause::DropCheck& drop) { return drops(drop.name); },
                                  [](const auto&) { return false; }},
                       each))
            pending.push_back(each);
    }
    return pending;
}

Clauses Leftovers::pendingClauses(const Ddl& ddl) {
    auto present = constraints(ddl.table, ddl.database);
    auto pending = pendingConstraints(ddl.clauses, present);
    const bool links = std::ranges::any_of(pending, is<clause::AddForeignKey>);
    for (const auto& name : present) {
        if (links && isHelper(name)) pending.insert(pending.begin(), clause::DropForeignKey{name});
    }
    for (const auto& each : ddl.clauses) {
        const auto* index = std::get_if<clause::DropIndex>(&each);
        const auto* column = std::get_if<clause::DropColumn>(&each);
        if ((index != nullptr && indexes(ddl.table).contains(index->name)) ||
            (column != nullptr && columns(ddl.table).contains(column->name)))
            pending.push_back(each);
    }
    return pending;
}

void Leftovers::apply(Ddl ddl) {
    if (ddl.kind == Ddl::Kind::Alter) {
        ddl.clauses = pendingClauses(ddl);
        if (ddl.clauses.empty()) return;
    }
    const bool creates = ddl.kind == Ddl::Kind::CreateTrigger;
    if (!ddl.trigger.empty() && triggers(ddl.table).contains(ddl.trigger) == creates) return;
    execute(ddl);
}

void Leftovers::dropHelperForeignKeys(const std::function<bool(const std::string&)>& of) {
    std::map<std::string, Clauses> drops;
    for (const auto& row : context_.records.rows("SELECT TABLE_NAME, CONSTRAINT_NAME FROM "
                                                 "information_schema.REFERENTIAL_CONSTRAINTS WHERE CONSTRAINT_SCHEMA = "
                                                 "DATABASE()")) {
        if (isHelper(*row[1]) && of(*row[0])) drops[*row[0]].emplace_back(clause::DropForeignKey{*row[1]});
    }
    for (const auto& [table, clauses] : drops) execute(Ddl::alter(table, clauses));
}

// Those for DELETE were made first and go last, so that a copy never holds a row which its table has lost.
void Leftovers::dropHelperTriggers() {
    for (const auto& row : context_.records.rows(
             "SELECT EVENT_OBJECT_TABLE, TRIGGER_NAME FROM information_schema.TRIGGERS WHERE EVENT_OBJECT_SCHEMA = "
             "DATABASE() ORDER BY CREATED DESC, FIELD(EVENT_MANIPULATION, 'INSERT', 'UPDATE', 'DELETE')")) {
        if (isHelper(*row[1])) execute(Ddl::dropTrigger(*row[0], *row[1]));
    }
}

/// The catalog shows what has been done, so the statement's record is of no use afterwards.
void Leftovers::execute(const Ddl& ddl) {
    const std::string step = "taking-over";
    StepLog steps(context_, {.id = run_}, {});
    steps.forget({step});
    steps.run(step, statementOf(ddl, context_.main.dialect()));
}

}  // namespace remold::migration
