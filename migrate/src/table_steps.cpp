#include "migrate/src/table_steps.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/text.hpp"
#include "migrate/src/alters.hpp"
#include "migrate/src/checks.hpp"
#include "migrate/src/ddl.hpp"
#include "migrate/src/obstacles.hpp"
#include "migrate/src/room.hpp"
#include "migrate/src/table_copy.hpp"
#include "query/src/quote.hpp"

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
    bool fillsInSwap() const { return request_.facts.filled_in_swap.contains(table_.physical()); }
    bool followsWrites() const { return !request_.offline && !fillsInSwap(); }
    /// Whether the slow parts happen before the swap, beside the application's writes.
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
        return {stepName(id), phase, std::move(purpose), std::move(work), std::move(undo)};
    }

    Ddl alter(const Clauses& clauses, std::string_view hint) const {
        return {table_.physical(), alterTableSql(table_.physical(), clauses), std::string(hint), clauses};
    }

    void addAlter(std::string_view id, Phase phase, std::string purpose, const Reversible& clauses,
                  std::string_view hint) {
        if (clauses.forward.empty()) return;
        plan_.preparation.push_back(step(id, phase, std::move(purpose), alter(clauses.forward, hint)));
        if (!clauses.backward.empty()) plan_.preparation.back().undo = {alter(clauses.backward, "")};
    }

    void addTriggers(const std::vector<Trigger>& triggers, Phase phase, const std::string& purpose) {
        if (!followsWrites()) return;
        for (const auto& trigger : triggers) {
            const Ddl drop{table_.physical(), "DROP TRIGGER IF EXISTS " + sql::quoteName(trigger.name)};
            plan_.preparation.push_back(
                step(trigger.name, phase, purpose, Ddl{table_.physical(), trigger.sql}, {drop}));
            plan_.uses_triggers = true;
            plan_.cleanup.insert(plan_.cleanup.begin(),
                                 step("drop" + trigger.name, Phase::PostAlter, "dropping the triggers of " + name_,
                                      Ddl{table_.to.name, drop.sql}));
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
            addAlter(
                "number", Phase::PreAlter, "numbering the rows of " + name_,
                {{fmt::format(
                     "ADD COLUMN {0} BIGINT UNSIGNED NOT NULL AUTO_INCREMENT INVISIBLE, ADD UNIQUE INDEX {0} ({0})",
                     row_number)},
                 {fmt::format("DROP COLUMN {}", row_number)}},
                "");
        }
        if (auto large = asLargeTable(table_, request_)) plan_.large.push_back(std::move(*large));
        rebuilds_ = makeRoom(table_, request_);
        addAlter("shadows", Phase::PreAlter, "adding shadow columns to " + name_, addShadows(table_, request_.dialect),
                 table_.exclusive.empty() ? "ALGORITHM=INSTANT" : "");
    }

    void addKeptTable(Phase phase, bool fills_in_place) {
        if (table_.keepings.empty()) return;
        const auto& kept = table_.kept_table;
        std::vector<Work> undo = {Ddl{kept, dropTableSql(kept)}};
        if (fills_in_place) undo.insert(undo.begin(), unfillPass(table_, request_.dialect));
        plan_.preparation.push_back(step("kept", phase, "making a table for the old values of " + name_,
                                         Ddl{kept, createTableSql(keptLayout(table_), kept, request_.dialect)}, undo));
        auto& archived = plan_.archive.values.emplace_back(KeptTable{table_.pair->from->name, table_.to.name, kept});
        archived.by_row_number = table_.to.key.empty();
        for (const auto& keeping : table_.keepings) archived.slots.push_back(keeping.slot);
    }

    void addKeeping(Phase phase, const Pass& pass, std::string_view beside) {
        plan_.preparation.push_back(step("keep", phase, "keeping the old values of " + name_, pass));
        plan_.preparation.back().beside = stepName(beside);
    }

    void addConversion(const Pass& pass) {
        plan_.preparation.push_back(step("convert", Phase::Convert, "converting the rows of " + name_, pass));
        if (!table_.pair->subject) plan_.counted_by[plan_.preparation.back().name] = table_.to.name;
    }

    /// Gives the shadows their room, and returns the pass that is then left to do.
    Pass rebuild() {
        const auto& dialect = request_.dialect;
        if (const auto fills = fillPass(table_, dialect); !fills.statements.empty())
            plan_.preparation.push_back(step("fill", Phase::Convert, "filling the NULLs of " + name_, fills));
        const auto keeping = earlyKeepPass(table_, dialect);
        if (keeping) addKeeping(Phase::Convert, *keeping, "rebuild");
        auto clauses = changeNullability(table_, dialect);
        clauses.forward.emplace_back("FORCE");
        addAlter("rebuild", Phase::Convert, "rebuilding, with room for shadow columns, " + name_, clauses,
                 beside_writes);

        auto pass = shadowPass(table_, nullptr, dialect);
        if (!keeping) pass.append(keepPass(table_, dialect));
        return pass;
    }

    void convert() {
        if (!table_.convertsRows()) return;
        const Phase setup = table_.shadows.empty() ? Phase::Convert : Phase::PreAlter;
        addKeptTable(setup, std::ranges::any_of(table_.keepings, &Keeping::fills));
        addTriggers(convertTriggers(table_, request_), setup, "following the writes to " + name_);
        plan_.converted.push_back(table_.physical());
        if (fillsInSwap()) return;
        const auto pass = rebuilds_ ? rebuild() : convertPass(table_, request_.dialect);
        addConversion(pass);
        if (table_.catch_up != CatchUp::None && !request_.offline) {
            plan_.swap.catch_ups.push_back({pass, mark_, stepName("swap")});
            plan_.swap.locks.insert(pass.aliases.begin(), pass.aliases.end());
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
                const auto drop = "DROP FOREIGN KEY " + sql::quoteName(key.name);
                clauses.forward.push_back("ADD " + foreignKeySql(key));
                clauses.backward.insert(clauses.backward.begin(), drop);
                references_.late.insert(references_.late.begin(), drop);
            }
            addAlter("references", Phase::Validate, purpose, clauses, beside_writes);
        }
        if (!validation.hasRules()) return;
        if (prepares() || request_.offline) {
            plan_.preparation.push_back(
                step("validate", Phase::Validate, "checking the new rules of " + name_, validation));
        } else {
            plan_.swap.inspections.push_back(validation);
            scanSql(validation, request_.dialect, &plan_.swap.locks);
            plan_.swap.locks[table_.physical()] = table_.physical();
        }
    }

    void postAlter() {
        // Left to the swap, an index would make the server rebuild the table a second time.
        const bool prepared = prepares() || rebuilds_;
        if (prepared) {
            auto clauses = rebuilds_ ? Reversible() : changeNullability(table_, request_.dialect);
            if (references_.guards.empty()) {
                const auto indexes = buildIndexes(indexes_);
                append(clauses.forward, indexes.forward);
                append(clauses.backward, indexes.backward);
            }
            addAlter("tighten", Phase::PostAlter, "building the new indexes and nullability of " + name_, clauses,
                     beside_writes);
        }
        auto swap = swapColumns(table_, indexes_, prepared, request_.dialect);
        if (prepared && request_.dialect.altersColumnsAlone()) {
            addSwap("unindex", swap.before, "");
            addSwap("swap", swap.columns, request_.dialect.quickAlter());
            addSwap("reindex", swap.after, "");
            adds_checks_ =
                std::ranges::any_of(swap.after, [](const std::string& clause) { return clause.starts_with("ADD"); });
            return;
        }
        append(swap.before, swap.columns);
        // MariaDB rebuilds an index that is renamed in the ALTER that widens its column.
        const bool apart = prepared && std::ranges::any_of(table_.staged_names, [&](const auto& entry) {
                               const auto* old = table_.from.find(entry.second);
                               return old != nullptr && old->type != table_.to.at(entry.first).type;
                           });
        if (!apart) append(swap.before, std::exchange(swap.after, {}));
        if (table_.copies) tryOnCopy(swap.before);
        addSwap("swap", swap.before, prepared ? request_.dialect.quickAlter() : table_.copies ? "ALGORITHM=COPY" : "");
        if (fillsInSwap()) addFills(std::get<Ddl>(plan_.swap.locked.back().work));
        addSwap("reindex", swap.after, "");
    }

    void addFills(Ddl& swap) {
        const auto fills = fillPass(table_, request_.dialect);
        for (const auto& statement : fills.statements) swap.filling.push_back(statement.over("TRUE"));
        for (const auto& statement : unfillPass(table_, request_.dialect).statements)
            swap.unfilling.push_back(statement.over("TRUE"));
        swap.unfilling.push_back("DELETE FROM " + sql::quoteName(table_.kept_table));
        plan_.swap.locks.insert(fills.aliases.begin(), fills.aliases.end());
    }

    /// Only the server knows whether the rows suit its own formulas, and a swap must not fail half-way.
    void tryOnCopy(const Clauses& swap) {
        const auto copy = fmt::format("_remold_trial_{}_{}", request_.run, table_.number);
        std::vector<std::string> columns;
        for (const auto& column : table_.from.columns) {
            if (column.generated.empty()) columns.push_back(column.name);
        }
        for (const auto& shadow : table_.shadows) columns.push_back(shadow.column.name);
        const auto add = [&](std::string_view id, const std::string& sql, std::vector<Work> undo = {}) {
            plan_.preparation.push_back(step(id, Phase::Validate, "trying the new layout on a copy of " + name_,
                                             Ddl{copy, sql}, std::move(undo)));
        };
        const auto source = sql::quoteName(table_.physical());
        add("trial", fmt::format("CREATE TABLE {} LIKE {}", copy, source), {Ddl{copy, dropTableSql(copy)}});
        add("trial-rows", fmt::format("REPLACE INTO {0} ({1}) SELECT {1} FROM {2}", copy, nameList(columns), source));
        auto clauses = clausesForCopy(swap, request_.dialect);
        clauses.emplace_back("ALGORITHM=COPY");
        add("trial-swap", alterTableSql(copy, clauses));
        add("trial-end", dropTableSql(copy));
    }

    void replaceBy(const TableCopy& copy) {
        auto& steps = plan_.preparation;
        const Ddl drop{copy.name, dropTableSql(copy.name)};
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
        plan_.swap.untouched.push_back(copy.proof);
        plan_.cleanup.push_back(step("retire", Phase::PostAlter, "dropping the old copy of " + name_,
                                     Ddl{copy.retired_name, dropTableSql(copy.retired_name)}));
    }

    void addSwap(std::string_view id, const Clauses& clauses, std::string_view hint) {
        if (clauses.empty()) return;
        plan_.swap.locked.push_back(
            step(id, Phase::PostAlter, "swapping the columns of " + name_, alter(clauses, hint)));
    }

    TableImpact impact() {
        TableImpact impact{.table = table_.to.name};
        if (fillsInSwap()) impact.rows = request_.facts.filled_in_swap.at(table_.physical());
        const bool builds =
            !buildIndexes(indexes_).forward.empty() || !changeNullability(table_, request_.dialect).forward.empty();
        if (table_.convertsRows() || checks_.validation.hasRules() || builds) {
            impact.mode = request_.offline ? Mode::Blocking : Mode::Online;
        }
        if (!table_.exclusive.empty() || adds_checks_) {
            impact.mode = Mode::Blocking;
            impact.notes.push_back("writes wait while the table is checked and altered, because " +
                                   (adds_checks_ ? "MySQL copies a table to add a CHECK" : table_.exclusive));
        }
        plan_.swap.blocking = plan_.swap.blocking || impact.mode == Mode::Blocking;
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
    bool adds_checks_ = false;
};

}  // namespace

TableImpact addTableSteps(TablePlan& table, ReferencePlan& references, const Request& request, Plan& plan,
                          Renames& renames) {
    return TableSteps(table, references, request, plan).add(renames);
}

}  // namespace remold::migration
