#include "migrate/src/report/plan_sql.hpp"

#include <fmt/format.h>

#include "formula/src/values/overloaded.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/steps/validation_sql.hpp"
#include "migrate/src/strategy/row_sql.hpp"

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
                       [&](const Backfill& backfill) { addBackfill(backfill); },
                       [&](const Mark& mark) { lines.push_back(mark.sql()); },
                       [&](const Validation& validation) { addValidation(validation); },
                       [&](const FixedPoint& fixed_point) {
                           for (const auto& backfill : fixed_point.first_round) addBackfill(backfill);
                           comment("and these, until they change no row");
                           for (const auto& round : fixed_point.rounds) addBackfill(round.backfill);
                       },
                       [&](const Reindex& work) {
                           comment(work.tables.empty() ? "as `remold index` does" : "as `remold index --full` does");
                       },
                   },
                   step.work);
    }

    void addBackfill(const Backfill& backfill) {
        lines.push_back(fmt::format("SET {} = TRUE", converting_variable));
        for (const auto& statement : backfill.statements)
            lines.push_back(statement.over("/* a range of keys at a time */ TRUE"));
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
    Script script(dialect);
    for (const auto& step : plan.preparation) script.add(step);
    const auto& cut_over = plan.cut_over;
    if (!cut_over.locks.empty()) {
        script.comment("Post-alter: the swap");
        script.lines.push_back(cut_over.lockSql());
        for (const auto& catch_up : cut_over.catch_ups) script.addBackfill(catch_up.backfill);
        for (const auto& validation : cut_over.validations) script.addValidation(validation);
        for (const auto& step : cut_over.locked) script.add(step);
        script.lines.emplace_back("UNLOCK TABLES");
    }
    for (const auto& step : cut_over.unlocked) script.add(step);
    for (const auto& step : plan.cleanup) script.add(step);
    if (!script.lines.empty())
        script.lines.insert(script.lines.begin(),
                            {dialect.sessionSetup(), fmt::format("SET {}, {}", keys_unchecked, values_as_they_are)});
    return std::move(script.lines);
}

}  // namespace remold::migration
