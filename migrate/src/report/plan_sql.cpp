#include "migrate/src/report/plan_sql.hpp"

#include <sstream>

#include <fmt/format.h>

#include "formula/src/values/overloaded.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/steps/in_place_steps.hpp"
#include "migrate/src/steps/validation_sql.hpp"
#include "migrate/src/table/ddl.hpp"

namespace remold::migration {
namespace {

class Script {
public:
    explicit Script(const sql::Dialect& dialect) : dialect_(dialect) {}

    void add(std::span<const Step> steps) {
        for (const auto& step : steps) {
            comment(heading(step));
            std::visit(
                Overloaded{
                    [&](const Ddl& ddl) { addDdl(ddl); },
                    [&](const Backfill& backfill) { addBackfill(backfill); },
                    [&](const Snapshot& snapshot) { addBackfill(snapshot.backfill); },
                    [&](const Checksum& checksum) { addChecksum(checksum.copy); },
                    [&](const CircularChecksum& checksum) {
                        for (const auto& copy : checksum.copies) addChecksum(copy);
                    },
                    [&](const Validation& validation) { addValidation(validation); },
                    [&](const FixedPoint& fixed_point) {
                        comment("these, until they change no row");
                        for (const auto& round : fixed_point.rounds) addBackfill(round.backfill);
                        comment("and then these");
                        for (const auto& backfill : fixed_point.last_round) addBackfill(backfill);
                    },
                    [&](const Reindex& work) {
                        comment(work.tables.empty() ? "as `remold index` does" : "as `remold index --full` does");
                    },
                    [&](const CatchUp&) { comment("the rows that the change logs name are filled again, as above"); },
                    [](const AwaitSnapshots&) {},
                    [&](const Analyze& analyze) { lines.push_back(analyze.sql()); },
                },
                step.work);
        }
    }

    void addSettings() {
        lines.push_back(dialect_.sessionSetup());
        lines.push_back(fmt::format("SET {}, {}, {} = TRUE", keys_unchecked, values_as_they_are, own_session_variable));
    }

    void addDdl(const Ddl& ddl) {
        if (!ddl.settings.empty()) lines.push_back("SET " + ddl.settings);
        lines.push_back(ddl.sql(dialect_));
        if (!ddl.settings.empty()) addSettings();
    }

    void addBackfill(const Backfill& backfill) {
        for (const auto& statement : backfill.statements)
            lines.push_back(statement.over("/* a range of keys at a time */ TRUE"));
    }

    void addChecksum(const RowCopy& copy) {
        lines.push_back(copy.isEqualSql(dialect_, {}, {}));
        comment("a range of keys at a time; the rows that differ are copied again");
        if (copy.rows_move) comment("then once more for the whole table, since a cascade can change a row's key");
    }

    void addCutOver(const Plan& plan) {
        const auto& cut_over = plan.cut_over;
        comment("Post-alter: the swap");
        lines.push_back(cut_over.lockSql());
        if (!cut_over.logs.empty()) comment("here the change logs are worked off to their end");
        lines.insert(lines.end(), cut_over.staging.begin(), cut_over.staging.end());
        for (const auto& validation : cut_over.validations) addValidation(validation);
        for (const auto& each : cut_over.replacements) {
            Aliases unused;
            if (each.locked) lines.push_back(each.copy.insertSql(dialect_, unused).over("TRUE"));
            if (!each.returning.empty()) lines.push_back(each.returning);
        }
        if (!cut_over.replacements.empty()) comment("here each copy takes over its table's AUTO_INCREMENT counter");
        add(plan.stages(Stage::Relink, Stage::Relink));
        const auto rename = plan.stages(Stage::Rename, Stage::Rename);
        const auto release = plan.stages(Stage::Release, Stage::Release);
        const auto alters = inPlaceSteps(plan, dialect_);
        if (dialect_.renamesUnderLock() || rename.empty()) {
            add(rename);
            add(release);
            add(alters);
            lines.emplace_back("UNLOCK TABLES");
            return;
        }
        if (!cut_over.rename_barrier.empty()) lines.push_back(dropTableSql(cut_over.renameBlocker()));
        lines.emplace_back("UNLOCK TABLES");
        add(rename);
        if (!alters.empty()) {
            CutOver rest;
            for (const auto& table : tablesToLock(alters)) rest.locks[table] = table;
            lines.push_back(rest.lockSql());
            add(alters);
            lines.emplace_back("UNLOCK TABLES");
        }
        add(release);
    }

    void addValidation(const Validation& validation) {
        for (auto& statement : scanSql(validation, dialect_)) lines.push_back(std::move(statement));
    }

    void comment(const std::string& text) {
        if (text != last_comment_) lines.push_back("-- " + formula::printable(text));
        last_comment_ = text;
    }

    std::vector<std::string> lines;

private:
    sql::Dialect dialect_;
    std::string last_comment_;
};

}  // namespace

std::vector<std::string> planSql(const Plan& plan, const sql::Dialect& dialect) {
    if (plan.steps.empty()) return {};
    Script script(dialect);
    script.addSettings();
    script.add(plan.stages(Stage::Shadow, Stage::Approach));
    if (!plan.cut_over.locks.empty()) script.addCutOver(plan);
    script.add(plan.stages(Stage::Detach, Stage::Repair));
    return std::move(script.lines);
}

std::string scriptOf(const std::vector<std::string>& statements) {
    std::string script;
    for (const auto& statement : statements) {
        if (!statement.starts_with("CREATE TRIGGER") && !statement.starts_with("CREATE DEFINER")) {
            const auto text = formula::printable(statement);
            script += statement.starts_with("--") ? "\n" + text + "\n" : text + ";\n";
            continue;
        }
        // The body of a trigger of the application's can have several lines, and comments that end with them.
        std::string text;
        std::istringstream lines(statement);
        for (std::string line; std::getline(lines, line);)
            text += (text.empty() ? "" : "\n") + formula::printable(line);
        script += fmt::format("DELIMITER //\n{} //\nDELIMITER ;\n", text);
    }
    return script;
}

}  // namespace remold::migration
