#include "migrate/src/planner/table_steps.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/planner/checks.hpp"
#include "migrate/src/steps/validation_sql.hpp"
#include "migrate/src/strategy/alters.hpp"
#include "migrate/src/strategy/blockers.hpp"
#include "migrate/src/strategy/prerebuild.hpp"
#include "migrate/src/strategy/table_copy.hpp"
#include "migrate/src/table/ddl.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

using Mode = TableImpact::Mode;

class TableSteps {
public:
    TableSteps(TablePlan& table, ReferencePlan& references, const Request& request, Plan& plan)
        : table_(table),
          references_(references),
          request_(request),
          plan_(plan),
          name_(formula::excerpt(table.pair->name())),
          indexes_(planIndexes(table)),
          checks_(planChecks(table, indexes_, references, request)) {}

    TableImpact add(Renames& renames) {
        const auto copy = planCopy(table_, request_);
        if (copy) {
            replaceBy(*copy);
            renames.insert(renames.end(), {{table_.physical(), copy->retired_name}, {copy->name, table_.to.name}});
        } else {
            decideExclusive();
            markOldLayout();
            preAlter();
            convert();
            validate();
            postAlter();
            if (table_.physical() != table_.to.name) renames.emplace_back(table_.physical(), table_.to.name);
        }
        if (!checks_.preview.empty()) plan_.previews.push_back(checks_.preview);
        if (!checks_.tally.empty()) plan_.tallies.push_back(checks_.tally);
        auto result = impact();
        if (copy || rebuilds_) {
            result.notes.push_back(fmt::format("{}, which takes about as much free disk as the table has now",
                                               copy ? "a converted copy replaces it" : "it is rebuilt first"));
        }
        return result;
    }

private:
    bool fillsInCutOver() const { return request_.facts.filled_in_swap.contains(table_.physical()); }
    bool followsWrites() const { return !request_.offline && !fillsInCutOver(); }
    /// Whether the slow parts happen before the cut-over, beside the application's writes.
    bool prepares() const { return table_.exclusive.empty() && followsWrites(); }

    void decideExclusive() {
        if (table_.catch_up == CatchUp::NewRows && checks_.validation.hasRules()) {
            table_.exclusive = "its rules are checked on values that depend on an auto-increment key";
        }
    }

    /// Triggers tell the old layout from the new by a column name. Where names only trade places, they get one.
    void markOldLayout() {
        const bool has_triggers = followsWrites() && (table_.convertsRows() || !checks_.guards.empty());
        const auto renamed = [](const auto& entry) { return entry.first != entry.second; };
        const bool reuses_names = std::ranges::any_of(table_.staged_names, renamed);
        if (has_triggers && reuses_names && oldLayoutMarker(table_).empty()) {
            table_.shadows.push_back({.column = {.name = shadowName(""), .type = "tinyint", .invisible = true}});
        }
    }

    std::string stepName(std::string_view id) const { return fmt::format("{}.{}", table_.number, id); }

    Step step(std::string_view id, Phase phase, std::string purpose, Work work, std::vector<Work> undo = {}) const {
        return {stepName(id), phase, std::move(purpose), std::move(work), std::move(undo), "", table_.to.name};
    }

    Ddl alter(const Clauses& clauses, std::optional<Algorithm> algorithm = std::nullopt) const {
        return Ddl::alter(table_.physical(), clauses, algorithm);
    }

    void addAlter(std::string_view id, Phase phase, std::string purpose, const Reversible& clauses,
                  std::optional<Algorithm> algorithm = std::nullopt) {
        if (clauses.forward.empty()) return;
        plan_.preparation.push_back(step(id, phase, std::move(purpose), alter(clauses.forward, algorithm)));
        if (!clauses.backward.empty()) plan_.preparation.back().undo = {alter(clauses.backward)};
    }

    void addTriggers(const std::vector<Trigger>& triggers, Phase phase, const std::string& purpose) {
        if (!followsWrites()) return;
        for (const auto& trigger : triggers) {
            const Ddl create{Ddl::Kind::CreateTrigger, table_.physical(), trigger.sql, trigger.name};
            const auto drop = [&](const std::string& table) {
                return Ddl{Ddl::Kind::DropTrigger, table, "DROP TRIGGER IF EXISTS " + sql::quoteName(trigger.name),
                           trigger.name};
            };
            plan_.preparation.push_back(step(trigger.name, phase, purpose, create, {drop(table_.physical())}));
            plan_.uses_triggers = true;
            plan_.cleanup.insert(plan_.cleanup.begin(),
                                 step("drop" + trigger.name, Phase::PostAlter, "dropping the triggers of " + name_,
                                      drop(table_.to.name)));
        }
    }

    void preAlter() {
        if (table_.catch_up == CatchUp::NewRows && !request_.offline) {
            const auto& property =
                *std::ranges::find(table_.pair->from->properties, true, &schema::Property::auto_increment);
            mark_ = step("mark", Phase::PreAlter, "noting the last row of " + name_,
                         Mark{table_.physical(), {property.name, *property.column, property.type}});
            plan_.preparation.push_back(*mark_);
        }
        plan_.numbers_rows = plan_.numbers_rows || needsRowNumbers(table_);
        if (needsRowNumbers(table_) && !request_.facts.numbered.contains(table_.physical())) {
            const std::string name(row_number);
            const Column number{
                .name = name, .type = "bigint unsigned", .nullable = false, .auto_increment = true, .invisible = true};
            addAlter(
                "number", Phase::PreAlter, "numbering the rows of " + name_,
                {{clause::AddColumn{number}, clause::AddIndex{{name, {{name}}, true}}}, {clause::DropColumn{name}}});
        }
        if (auto large = asLargeTable(table_, request_)) plan_.large.push_back(std::move(*large));
        rebuilds_ = planPrerebuild(table_, request_);
        const auto clauses = addShadows(table_);
        if (clauses.forward.empty()) return;
        addAlter("shadows", Phase::PreAlter, "adding shadow columns to " + name_, clauses,
                 table_.exclusive.empty() ? std::optional(Algorithm::Instant) : std::nullopt);
        plan_.preparation.back().adds_shadows = true;
    }

    void addKeptTable(Phase phase, bool fills_in_place) {
        if (table_.keepings.empty()) return;
        const auto& kept = table_.kept_table;
        std::vector<Work> undo = {Ddl::drop(kept)};
        if (fills_in_place) undo.insert(undo.begin(), unfillBackfill(table_, request_.dialect));
        plan_.preparation.push_back(step("kept", phase, "making a table for the old values of " + name_,
                                         Ddl::create(keptLayout(table_, request_.dialect), kept, request_.dialect),
                                         undo));
        auto& archived = plan_.archive.values.emplace_back(KeptTable{table_.pair->from->name, table_.to.name, kept});
        archived.by_row_number = table_.to.key.empty();
        for (const auto& keeping : table_.keepings) archived.slots.push_back(keeping.slot);
    }

    void addKeeping(Phase phase, const Backfill& backfill, std::string_view beside) {
        plan_.preparation.push_back(step("keep", phase, "keeping the old values of " + name_, backfill));
        plan_.preparation.back().beside = stepName(beside);
    }

    void addConversion(const Backfill& backfill) {
        plan_.preparation.push_back(step("convert", Phase::Convert, "converting the rows of " + name_, backfill));
        if (!table_.pair->subject) plan_.counted_by[plan_.preparation.back().name] = table_.to.name;
    }

    /// Gives the shadows their room, and returns the backfill that is then left to do.
    Backfill rebuild() {
        const auto& dialect = request_.dialect;
        if (const auto fills = fillBackfill(table_, dialect); !fills.statements.empty())
            plan_.preparation.push_back(step("fill", Phase::Convert, "filling the NULLs of " + name_, fills));
        const auto keeping = earlyKeepBackfill(table_, dialect);
        if (keeping) addKeeping(Phase::Convert, *keeping, "rebuild");
        auto clauses = changeNullability(table_);
        clauses.forward.emplace_back(clause::Rebuild{});
        addAlter("rebuild", Phase::Convert, "rebuilding, with room for shadow columns, " + name_, clauses,
                 Algorithm::Online);

        auto backfill = shadowBackfill(table_, nullptr, dialect);
        if (!keeping) backfill.append(keepBackfill(table_, dialect));
        return backfill;
    }

    void convert() {
        if (!table_.convertsRows()) return;
        const Phase setup = table_.shadows.empty() ? Phase::Convert : Phase::PreAlter;
        addKeptTable(setup, std::ranges::any_of(table_.keepings, &Keeping::fills));
        addTriggers(convertTriggers(table_, request_), setup, "following the writes to " + name_);
        plan_.converted.push_back(table_.physical());
        if (fillsInCutOver()) return;
        const auto backfill = rebuilds_ ? rebuild() : convertBackfill(table_, request_.dialect);
        addConversion(backfill);
        if (table_.catch_up != CatchUp::None && !request_.offline) {
            plan_.cut_over.catch_ups.push_back({backfill, mark_, stepName("swap")});
            plan_.cut_over.locks.insert(backfill.aliases.begin(), backfill.aliases.end());
        }
    }

    void validate() {
        const auto& validation = checks_.validation;
        const auto purpose = "holding the writes to " + name_ + " to the new rules";
        addTriggers(guardTriggers(table_, prepares() ? checks_.guards : std::vector<Guard>(), request_),
                    Phase::Validate, purpose);
        if (prepares() && !references_.guards.empty()) {
            // A foreign key needs its index, so here the indexes come early.
            auto clauses = buildIndexes(indexes_);
            for (const auto& key : references_.guards) {
                const clause::DropForeignKey drop{key.name};
                clauses.forward.emplace_back(clause::AddForeignKey{key});
                clauses.backward.insert(clauses.backward.begin(), drop);
                references_.late.insert(references_.late.begin(), drop);
            }
            addAlter("references", Phase::Validate, purpose, clauses, Algorithm::Online);
        }
        if (!validation.hasRules()) return;
        if (prepares() || request_.offline) {
            plan_.preparation.push_back(
                step("validate", Phase::Validate, "checking the new rules of " + name_, validation));
        } else {
            plan_.cut_over.validations.push_back(validation);
            scanSql(validation, request_.dialect, &plan_.cut_over.locks);
            plan_.cut_over.locks[table_.physical()] = table_.physical();
        }
    }

    void postAlter() {
        // Left to the cut-over, an index would make the server rebuild the table a second time.
        const bool prepared = prepares() || rebuilds_;
        if (prepared) {
            auto clauses = rebuilds_ ? Reversible() : changeNullability(table_);
            append(clauses.forward, requireShadows(table_));
            if (references_.guards.empty()) {
                const auto indexes = buildIndexes(indexes_);
                append(clauses.forward, indexes.forward);
                append(clauses.backward, indexes.backward);
            }
            addAlter("tighten", Phase::PostAlter, "building the new indexes and nullability of " + name_, clauses,
                     Algorithm::Online);
        }
        auto cut_over = cutOverClauses(table_, indexes_, prepared, request_.dialect);
        if (prepared && request_.dialect.altersColumnsAlone()) return cutOverInParts(std::move(cut_over));
        const auto whole = cut_over.together();
        if (table_.copies) tryOnCopy(whole);

        Clauses renames;
        Clauses last;
        if (const auto linked = renamedLinks(cut_over);
            !linked.empty() && algorithmOf(whole, request_.dialect) > Algorithm::Instant) {
            renames = deferRenames(cut_over, linked);
            std::ranges::copy_if(cut_over.after, std::back_inserter(last), is<clause::AddCheck>);
            std::erase_if(cut_over.after, is<clause::AddCheck>);
        }
        // MariaDB rebuilds an index that is renamed in the ALTER that widens its column.
        const bool apart = prepared && std::ranges::any_of(table_.staged_names, [&](const auto& entry) {
                               const auto* old = table_.from.find(entry.second);
                               return old != nullptr && old->type != table_.to.at(entry.first).type;
                           });
        if (apart) last = std::exchange(cut_over.after, {});
        const auto copy = table_.copies ? std::optional(Algorithm::Copy) : std::nullopt;
        addCutOver("swap", cut_over.together(), prepared ? Algorithm::InPlace : copy);
        if (fillsInCutOver()) addFills(std::get<Ddl>(plan_.cut_over.locked.back().work));
        addCutOver("relabel", renames);
        addCutOver("reindex", last);
    }

    /// The columns at either end of a foreign key that the cut-over renames. MySQL does that only where it neither
    /// copies the table nor replaces their index.
    std::set<std::string> renamedLinks(const CutOverClauses& cut_over) const {
        std::set<std::string> columns;
        if (!request_.dialect.altersColumnsAlone() || request_.facts.revision < 2) return columns;
        Layout linked{.foreign_keys = table_.from.foreign_keys};
        if (prepares()) std::ranges::copy(references_.guards, std::back_inserter(linked.foreign_keys));
        for (const auto& each : cut_over.columns) {
            const auto* change = std::get_if<clause::ChangeColumn>(&each);
            if (change == nullptr || change->from.name == change->to.name) continue;
            if (change->referenced || inForeignKey(linked, change->from.name)) columns.insert(change->from.name);
        }
        return columns;
    }

    /// Changes the columns in an ALTER of their own, which can then be instant.
    void cutOverInParts(CutOverClauses cut_over) {
        const auto& dialect = request_.dialect;
        const auto is_slow = [&](const Clauses& clauses) { return algorithmOf(clauses, dialect) > Algorithm::InPlace; };
        const bool latest = request_.facts.revision >= 2;
        if (is_slow(cut_over.after)) {
            slow_cut_over_ = "MySQL copies a table to add a CHECK";
            // One ALTER leaves no moment without the table's rules, even after a crash.
            if (latest && renamedLinks(cut_over).empty()) return addCutOver("swap", cut_over.together());
        }
        if (latest) deferWidening(cut_over);
        if (is_slow(cut_over.columns)) slow_cut_over_ = "MySQL rebuilds a table to change these columns at once";
        addCutOver("unindex", cut_over.before);
        addCutOver("swap", cut_over.columns,
                   is_slow(cut_over.columns) ? std::nullopt : std::optional(algorithmOf(cut_over.columns, dialect)));
        addCutOver("reindex", cut_over.after);
    }

    void addFills(Ddl& cut_over) {
        const auto fills = fillBackfill(table_, request_.dialect);
        for (const auto& statement : fills.statements) cut_over.filling.push_back(statement.over("TRUE"));
        for (const auto& statement : unfillBackfill(table_, request_.dialect).statements)
            cut_over.unfilling.push_back(statement.over("TRUE"));
        cut_over.unfilling.push_back("DELETE FROM " + sql::quoteName(table_.kept_table));
        plan_.cut_over.locks.insert(fills.aliases.begin(), fills.aliases.end());
    }

    /// Only the server knows whether the rows suit its own formulas, and a cut-over must not fail half-way.
    void tryOnCopy(const Clauses& cut_over) {
        const auto copy = fmt::format("_remold_trial_{}_{}", request_.run, table_.number);
        std::vector<std::string> columns;
        for (const auto& column : table_.from.columns) {
            if (column.generated.empty()) columns.push_back(column.name);
        }
        for (const auto& shadow : table_.shadows) columns.push_back(shadow.column.name);
        const auto add = [&](std::string_view id, const Ddl& ddl, std::vector<Work> undo = {}) {
            plan_.preparation.push_back(
                step(id, Phase::Validate, "trying the new layout on a copy of " + name_, ddl, std::move(undo)));
        };
        const auto& dialect = request_.dialect;
        add("trial", Ddl::createLike(copy, table_.physical()), {Ddl::drop(copy)});
        add("trial-rows", {Ddl::Kind::CopyRows, copy,
                           fmt::format("REPLACE INTO {0} ({1}) SELECT {1} FROM {2}", copy, nameList(columns),
                                       sql::quoteName(table_.physical()))});
        const auto released = static_cast<std::size_t>(std::ranges::count_if(references_.early, is<clause::DropCheck>));
        auto clauses = dropCopiedChecks(copy, tableChecks(table_.from, dialect).size() + released, dialect);
        append(clauses, clausesForCopy(cut_over, dialect));
        add("trial-swap", Ddl::alter(copy, clauses, Algorithm::Copy));
        add("trial-end", Ddl::drop(copy));
    }

    void replaceBy(const TableCopy& copy) {
        auto& steps = plan_.preparation;
        const auto drop = Ddl::drop(copy.name);
        for (std::size_t i = 0; i < copy.creation.size(); ++i) {
            steps.push_back(step(fmt::format("copy-{}", i), Phase::PreAlter, "making a new table for " + name_,
                                 copy.creation[i], i == 0 ? std::vector<Work>{drop} : std::vector<Work>()));
        }
        addKeptTable(Phase::PreAlter, false);
        plan_.converted.push_back(table_.physical());
        addConversion(copy.filling);
        if (auto validation = checks_.preview; validation.hasRules()) {
            validation.losses.clear();
            steps.push_back(step("validate", Phase::Validate, "checking the new rules of " + name_, validation));
        }
        if (!copy.keeping.statements.empty()) addKeeping(Phase::PostAlter, copy.keeping, "index");
        if (copy.indexing)
            steps.push_back(step("index", Phase::PostAlter, "building the indexes of " + name_, *copy.indexing));
        plan_.cut_over.untouched.push_back(copy.proof);
        plan_.cleanup.push_back(
            step("retire", Phase::PostAlter, "dropping the old copy of " + name_, Ddl::drop(copy.retired_name)));
    }

    void addCutOver(std::string_view id, const Clauses& clauses, std::optional<Algorithm> algorithm = std::nullopt) {
        if (clauses.empty()) return;
        plan_.cut_over.locked.push_back(
            step(id, Phase::PostAlter, "swapping the columns of " + name_, alter(clauses, algorithm)));
    }

    TableImpact impact() {
        TableImpact impact{.table = table_.to.name};
        if (fillsInCutOver()) impact.rows = request_.facts.filled_in_swap.at(table_.physical());
        const bool builds = !buildIndexes(indexes_).forward.empty() || !changeNullability(table_).forward.empty();
        if (table_.convertsRows() || checks_.validation.hasRules() || builds) {
            impact.mode = request_.offline ? Mode::Blocking : Mode::Online;
        }
        if (!table_.exclusive.empty() || !slow_cut_over_.empty()) {
            impact.mode = Mode::Blocking;
            impact.notes.push_back("writes wait while the table is checked and altered, because " +
                                   (slow_cut_over_.empty() ? table_.exclusive : slow_cut_over_));
        }
        plan_.cut_over.blocking = plan_.cut_over.blocking || impact.mode == Mode::Blocking;
        for (const auto& move : table_.moves) {
            if (move.way == Way::Stays || move.way == Way::Appears || move.pair.by_server) continue;
            const auto& property = move.pair.to->name;
            impact.conversions.push_back({property, formulaText(move.pair, *table_.pair, request_, false)});
            plan_.sized_formulas[{impact.table, property}] = formulaText(move.pair, *table_.pair, request_, true);
        }
        return impact;
    }

    TablePlan& table_;
    ReferencePlan& references_;
    const Request& request_;
    Plan& plan_;
    std::string name_;
    IndexPlan indexes_;
    Checks checks_;
    std::optional<Step> mark_;
    bool rebuilds_ = false;
    std::string slow_cut_over_;  ///< Why the cut-over takes long, although all else is done beside the writes.
};

}  // namespace

TableImpact addTableSteps(TablePlan& table, ReferencePlan& references, const Request& request, Plan& plan,
                          Renames& renames) {
    return TableSteps(table, references, request, plan).add(renames);
}

}  // namespace remold::migration
