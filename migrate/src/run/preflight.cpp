#include "migrate/src/run/preflight.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "migrate/src/copy/user_triggers.hpp"
#include "migrate/src/run/rehearsal.hpp"
#include "migrate/src/server/archive.hpp"
#include "migrate/src/table/ddl.hpp"
#include "query/src/client/error_codes.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

const std::string stage(rehearsal_prefix);

/// Runs `work`, which makes scratch tables. A refusal becomes an error that begins with `problem` and ends with
/// `remedy`.
void tryOut(RunContext& context, const std::function<void()>& work, const std::string& problem,
            std::string_view remedy) {
    try {
        work();
    } catch (const ConnectionLost&) {
        throw;
    } catch (const ServerError& error) {
        context.main.aside()->execute("UNLOCK TABLES");
        clearPreflight(context);
        throw ServerError(fmt::format("{}: {}\nNothing was changed.{}", problem, error.what(), remedy), error.code());
    } catch (const Interrupted&) {
        context.main.aside()->execute("UNLOCK TABLES");
        clearPreflight(context);
        throw;
    }
    clearPreflight(context);
}

void tryOut(RunContext& context, const std::vector<std::string>& statements, const std::string& problem,
            std::string_view remedy) {
    const auto run = [&] {
        for (const auto& statement : statements)
            context.retryOnLocks(tableLabel(stage), [&] { context.main.aside()->execute(statement); });
    };
    tryOut(context, run, problem, remedy);
}

/// Each table's ALTERs, rewritten to run on the scratch table.
std::map<std::string, std::vector<const Step*>> altersByTable(const Plan& plan, const sql::Dialect& dialect) {
    std::map<std::string, std::vector<const Step*>> alters;
    for (const auto& step : plan.stages(Stage::Shadow, Stage::Link)) {
        const auto* ddl = std::get_if<Ddl>(&step.work);
        if (ddl != nullptr && ddl->database.empty() && !clausesForCopy(ddl->clauses, dialect).empty())
            alters[ddl->table].push_back(&step);
    }
    return alters;
}

}  // namespace

std::optional<std::string> runPreflight(RunContext& context, const Plan& plan, bool offline) {
    const auto create = fmt::format("CREATE TABLE {} (id INT PRIMARY KEY)", stage);
    if (!plan.cut_over.locks.empty()) {
        // Triggers run with their creator's privileges, so a missing one would make the application's writes fail.
        tryOut(context,
               {dropTableSql(stage), create, fmt::format("INSERT INTO {} VALUES (1)", stage),
                fmt::format("UPDATE {} SET id = id + 1", stage), fmt::format("DELETE FROM {}", stage),
                fmt::format("ALTER TABLE {} COMMENT ''", stage)},
               "the server does not allow all that a migration takes",
               " The account needs SELECT, INSERT, UPDATE, DELETE, CREATE, ALTER and DROP on the whole database.");
    }
    if (plan.uses_triggers) {
        tryOut(context,
               {create, fmt::format("CREATE TRIGGER {0} BEFORE INSERT ON {0} FOR EACH ROW SET NEW.id = NEW.id", stage)},
               "converting rows while the application writes takes triggers, and the server does not allow them",
               " Grant TRIGGER (with the binary log on, also set log_bin_trust_function_creators), or stop the "
               "application's writes and use --offline. `remold plan --offline --sql` prints the statements, to run "
               "them another way.");
    }
    if (!plan.cut_over.locks.empty() && !context.clustered) {
        tryOut(context, {create, fmt::format("LOCK TABLES {} WRITE", stage), "UNLOCK TABLES"},
               "swapping in the new layout takes LOCK TABLES, and the server does not allow it", " Grant LOCK TABLES.");
    }
    // A single statement needs no trial: if the server refuses it, nothing has changed.
    if (plan.steps.size() < 2) return std::nullopt;
    const auto& dialect = context.main.dialect();
    for (const auto& [table, steps] : altersByTable(plan, dialect)) {
        // The plan makes this one itself, and a refusal there undoes the run.
        if (!tableExists(context.records, table)) continue;
        std::vector statements = {Ddl::createLike(stage, table).text};
        if (const auto drops = dropCopiedChecks(stage, countChecks(context.records, table), dialect); !drops.empty())
            statements.push_back(alterTableSql(stage, drops, dialect));
        for (const auto* step : steps) {
            const auto& ddl = std::get<Ddl>(step->work);
            statements.push_back(Ddl::alter(stage, clausesForCopy(ddl.clauses, dialect), ddl.algorithm).sql(dialect));
        }
        try {
            tryOut(context, statements, "the server refuses the new layout of " + tableLabel(table),
                   " `remold plan --sql` shows the statements.");
        } catch (const ServerError& error) {
            if (!dialect.refusesAlgorithm(error.code())) throw;
            return steps.front()->table;
        }
    }
    tryOut(
        context, [&] { rehearse(context, plan, offline); },
        "the server refuses a statement that would run in the swap or after it",
        " `remold plan --sql` shows the statements. Try to make the change in several migrations.");
    return std::nullopt;
}

std::set<std::string> findNarrowDefiners(RunContext& context, const Request& request) {
    std::set<std::string> definers;
    for (const auto& entry : request.facts.tables) {
        for (const auto& trigger : entry.second.triggers) definers.insert(trigger.definer);
    }
    if (!definers.empty()) definers.erase(*context.records.value("SELECT CURRENT_USER()"));
    std::erase_if(definers, [&](const std::string& definer) {
        try {
            tryOut(context,
                   {fmt::format("CREATE TABLE {} (id INT PRIMARY KEY)", stage),
                    fmt::format("CREATE DEFINER = {0} TRIGGER {1} BEFORE INSERT ON {1} FOR EACH ROW DO 0",
                                accountSql(definer), stage),
                    fmt::format("INSERT INTO {} VALUES (1)", stage)},
                   "", "");
            return true;
        } catch (const ConnectionLost&) {
            throw;
        } catch (const ServerError& error) {
            return error.code() != sql::error_code::table_access_denied;
        }
    });
    return definers;
}

void clearPreflight(RunContext& context) {
    std::vector<std::string> tables;
    for (const auto& row : context.records.rows(fmt::format("SELECT TABLE_NAME FROM information_schema.TABLES WHERE "
                                                            "TABLE_SCHEMA = DATABASE() AND INSTR(TABLE_NAME, '{}') = 1",
                                                            stage)))
        tables.push_back(sql::quoteName(*row[0]));
    if (!tables.empty()) context.main.aside()->execute(fmt::format("DROP TABLE IF EXISTS {}", fmt::join(tables, ", ")));
}

}  // namespace remold::migration
