#include "migrate/src/commands/expanding.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/catalog/health.hpp"
#include "migrate/src/catalog/introspection.hpp"
#include "migrate/src/expansion/both_layouts.hpp"
#include "migrate/src/expansion/breaks.hpp"
#include "migrate/src/expansion/twins.hpp"
#include "migrate/src/report/report_text.hpp"
#include "migrate/src/server/archive.hpp"
#include "migrate/src/table/helper_tables.hpp"
#include "query/src/compile/select.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

const std::string old_code_note =
    "code that finds a table's columns by itself and saves all of them has to ignore those of the other layout, as "
    "with ActiveRecord's ignored_columns; and SELECT * and an INSERT without a list of columns meet both layouts";

struct Route {
    std::optional<Request> expansion;  ///< Nothing if the change breaks no code, or cannot be expanded.
    Report refusal;                    ///< It has violations in the latter case.
    std::vector<std::string> notes;    ///< What the code of either layout has to know.
};

/// A foreign key from outside the schemas, which no break knows of, would keep the contraction from dropping its
/// column.
std::vector<Violation> referredTwins(const Opposite& whole, const Facts& live) {
    std::vector<Violation> violations;
    for (const auto& pair : whole.diff.tables) {
        if (pair.from == nullptr || pair.to == nullptr || pair.subject || !live.tables.contains(pair.from->name))
            continue;
        std::vector<const schema::Property*> olds;
        for (const auto& twins : twinsOf(pair, whole)) olds.insert(olds.end(), twins.olds.begin(), twins.olds.end());
        for (const auto& referrer : live.tables.at(pair.from->name).referrers) {
            for (const auto* old : olds) {
                if (std::ranges::count(referrer.key.target_columns, old->column) == 0) continue;
                violations.push_back(
                    {.table = pair.from->name,
                     .property = old->name,
                     .rule = "expand",
                     .detail = fmt::format("a foreign key of table {} refers to {}", formula::excerpt(referrer.table),
                                           formula::excerpt(old->name)),
                     .advice = "a key cannot have two forms at once; change it without --expand"});
            }
        }
    }
    return violations;
}

std::vector<std::string> notesOn(const Opposite& whole) {
    std::vector notes = {old_code_note};
    for (const auto& pair : whole.diff.tables) {
        if (pair.from == nullptr || pair.to == nullptr || pair.subject) continue;
        for (const auto* each : filledOnce(pair, whole))
            notes.push_back(fmt::format(
                "the @convert of {} in {} fills only the rows that are there now, and the old code's new rows get {}; "
                "to have it fill those too, make the property required and give it no default",
                formula::excerpt(each->name), formula::excerpt(pair.name()),
                each->default_value || !each->sql.default_value.empty() ? "its default" : "NULL"));
    }
    return notes;
}

/// The whole change is planned first, so that what the contraction would refuse for its definitions is refused now.
Route routeOf(Engine& engine, const Request& given) {
    auto live = given;
    const auto plan = introspectAndPlan(engine.context(), live);
    if (plan.empty() || breaksOf({live, diff(live)}).empty()) return {};
    auto request = given;
    request.facts.time_zone = live.facts.time_zone;
    request.facts.alteration.keeps = true;
    request.facts.expansion = {Expansion::Step::Expand, live.from.text(), live.to.text(), given.to.text(),
                               given.strict};
    const auto whole = wholeChange(request);
    auto [schema, breaks] = bothLayouts(whole, [&](const ExprPtr& value) {
        return sql::evaluate(*engine.context().main.unlogged(), {&value, 1}, {}).front();
    });
    auto refusal = plan.outline;
    for (const auto& each : breaks) {
        if (!each.expand_helps)
            refusal.violations.push_back({.table = each.table,
                                          .property = each.property,
                                          .rule = "expand",
                                          .detail = each.reason,
                                          .advice = each.advice});
    }
    if (refusal.violations.empty()) refusal.violations = referredTwins(*whole, live.facts);
    if (!refusal.violations.empty()) return {.refusal = explained(plan, std::move(refusal), given)};
    request.to = std::move(schema);
    return {.expansion = std::move(request), .notes = notesOn(*whole)};
}

Request contractionAfter(Request request, const Schema& both) {
    request.facts.expansion.step = Expansion::Step::Contract;
    request.from = both;
    request.to = contracted(*wholeChange(request));
    return request;
}

const std::string idle_note =
    "all of this waits for the contraction, so there is nothing to expand; run it without --expand once the old code "
    "is gone";

}  // namespace

Report previewChange(Engine& engine, const Request& whole) {
    auto route = engine.context().monitor.options().expand ? routeOf(engine, whole) : Route();
    if (!route.refusal.violations.empty()) return std::move(route.refusal);
    if (!route.expansion) return engine.preview(whole);
    Report report;
    append(report, engine.preview(*route.expansion), at_once);
    if (report.changes.empty()) route.notes = {idle_note};
    report.notes.insert(report.notes.end(), route.notes.begin(), route.notes.end());
    auto last = contractionAfter(*route.expansion, route.expansion->to);
    last.facts.expansion.paired_by = last.run++;
    append(report, engine.outlook(last, "the contraction"), at_contraction);
    return report;
}

Report startChange(Engine& engine, const std::function<Request()>& whole, Run run, const Schema& to_store) {
    if (!engine.context().monitor.options().expand) return engine.start(whole, std::move(run), to_store);
    const auto request = whole();
    auto route = routeOf(engine, request);
    if (!route.refusal.violations.empty()) throw Refused(refusalText(route.refusal, request), route.refusal);
    if (!route.expansion) return engine.start(whole, std::move(run), to_store);
    const auto wanted = [&] {
        auto expansion = *route.expansion;
        expansion.run = engine.newRequest(expansion.to).run;
        return expansion;
    };
    auto report =
        engine.start(wanted, std::move(run), request.facts.alteration.exists() ? to_store : route.expansion->to);
    if (report.changes.empty()) report.notes.push_back(idle_note);
    if (const auto* expansion = expandedBy(engine.runs())) {
        route.notes.push_back(expandedNote(*expansion));
        for (const auto& note : route.notes)
            engine.context().monitor.log(LogEntry::Kind::Notice, "note: " + report.notes.emplace_back(note));
    }
    return report;
}

Request contraction(Engine& engine) {
    const auto& expansion = *expandedBy(engine.runs());
    const auto both = engine.context().journal.schemas(expansion.id).second;
    auto request = engine.newRequest(both);
    request.facts.time_zone = expansion.facts.time_zone;
    request.facts.alteration = expansion.facts.alteration;
    request.facts.expansion = expansion.facts.expansion;
    request.facts.expansion.paired_by = lastCompleted(engine.runs());
    return contractionAfter(std::move(request), both);
}

void requireSameStep(Engine& engine, const Run& unfinished) {
    if (engine.context().monitor.options().expand && !breaksIn(engine.requestOf(unfinished)).empty())
        throw Error(fmt::format(
            "run {} is unfinished, and is no expansion; finish it without --expand, or undo it with `remold rollback`",
            unfinished.id));
}

std::string expandedNote(const Run& expansion) {
    return fmt::format(
        "run {} has expanded the database, so that both layouts work. Once the old code is gone, {} without --expand "
        "contracts it; `remold rollback` leaves the old layout",
        expansion.id,
        expansion.isAlter() ? "the same `remold alter`"
                            : fmt::format("`remold migrate` to {}", formula::excerpt(expansion.source)));
}

void lookAtExpansion(RunContext& context, Status& status) {
    const auto runs = context.journal.runs();
    const auto* expansion = expandedBy(runs);
    if (expansion == nullptr) return;
    const auto name = helperTable(HelperRole::UnfitWrites, lastCompleted(runs));
    if (!tableExists(context.records, name)) {
        status.drift.push_back(
            {name, "it is gone, so the writes to the expanded tables can fail; restore it, or end the expansion"});
        return;
    }
    for (const auto& row : context.records.rows(
             fmt::format("SELECT table_name, property, loss, SUM(writes) FROM {} GROUP BY 1, 2, 3 ORDER BY 1, 2, 3",
                         sql::quoteName(name))))
        status.unfit.push_back(
            {*row[0], *row[1], lossName(static_cast<formula::LossKind>(std::stoi(*row[2]))), std::stoull(*row[3])});
    for (const auto& table :
         tablesOutOfStep(context, {.dialect = context.main.dialect(), .facts = expansion->facts}, lastCompleted(runs)))
        status.drift.push_back(
            {table, "the triggers that keep its two layouts in step are gone, so each may lack writes of the other"});
}

}  // namespace remold::migration
