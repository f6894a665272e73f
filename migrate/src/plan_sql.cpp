#include <fmt/format.h>

#include "formula/src/overloaded.hpp"
#include "formula/src/text.hpp"
#include "migrate/src/plan.hpp"
#include "migrate/src/row_sql.hpp"

namespace remold::migration {
namespace {

class Script {
public:
    explicit Script(const sql::Dialect& dialect) : dialect_(dialect) {}

    void add(const Step& step) {
        comment(heading(step));
        std::visit(Overloaded{
                       [&](const Ddl& ddl) {
                           lines.insert(lines.end(), ddl.filling.begin(), ddl.filling.end());
                           lines.push_back(ddl.hintedSql(dialect_));
                       },
                       [&](const Pass& pass) { addPass(pass); },
                       [&](const Mark& mark) { lines.push_back(mark.sql()); },
                       [&](const Inspection& inspection) { addInspection(inspection); },
                       [&](const Settling& settling) {
                           for (const auto& pass : settling.first_round) addPass(pass);
                           comment("and these, until they change no row");
                           for (const auto& round : settling.rounds) addPass(round.pass);
                       },
                       [&](const Reindex& work) {
                           comment(work.tables.empty() ? "as `remold index` does" : "as `remold index --full` does");
                       },
                   },
                   step.work);
    }

    void addPass(const Pass& pass) {
        lines.push_back(fmt::format("SET {} = TRUE", converting_variable));
        for (const auto& statement : pass.statements)
            lines.push_back(statement.over("/* a range of keys at a time */ TRUE"));
    }

    void addInspection(const Inspection& inspection) {
        for (auto& statement : scanSql(inspection, dialect_)) lines.push_back(std::move(statement));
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
    Script script(dialect);
    for (const auto& step : plan.preparation) script.add(step);
    const auto& swap = plan.swap;
    if (!swap.locks.empty()) {
        script.comment("Post-alter: the swap");
        script.lines.push_back(swap.lockSql());
        for (const auto& catch_up : swap.catch_ups) script.addPass(catch_up.pass);
        for (const auto& inspection : swap.inspections) script.addInspection(inspection);
        for (const auto& step : swap.locked) script.add(step);
        script.lines.emplace_back("UNLOCK TABLES");
    }
    for (const auto& step : swap.unlocked) script.add(step);
    for (const auto& step : plan.cleanup) script.add(step);
    if (!script.lines.empty())
        script.lines.insert(script.lines.begin(),
                            {dialect.sessionSetup(), fmt::format("SET {}, {}", keys_unchecked, values_as_they_are)});
    return std::move(script.lines);
}

}  // namespace remold::migration
