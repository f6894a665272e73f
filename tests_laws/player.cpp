#include "tests_laws/player.hpp"

#include <sstream>

#include "tests_laws/kept.hpp"
#include "tests_laws/state.hpp"
#include "tests_laws/writes.hpp"
#include "tests_migrations/fixtures/shop_fixture.hpp"

namespace remold::testing::laws {
namespace {

std::string firstLine(const std::string& text) {
    return text.substr(0, text.find('\n'));
}

/// A table without a key keeps the column that numbers its rows as long as a value of it is kept.
std::string withoutRowNumbers(const std::string& text) {
    std::istringstream lines(text);
    std::string result;
    for (std::string line; std::getline(lines, line);) {
        if (line.find("_remold_row") == std::string::npos)
            result += line.substr(0, line.find_last_not_of("; ") + 1) + "\n";
    }
    return result;
}

/// Everything that law 1 restores, and that a refusal leaves alone.
struct Snapshot {
    State state;
    std::string rows;  ///< Empty where it was taken in the middle of a run.
    std::string structure;
};

/// What the checks of one command need to know of the time since it began.
struct Run {
    const Layout& from;
    const Layout& to;
    std::uint64_t last_run = 0;
    Snapshot before;
    /// The rows as they were before each batch of writes that the unfinished run has had to follow.
    std::vector<State> meanwhile;
    /// Where a kill came after the swap: the rows then, and after the writes that followed.
    std::optional<EarlierRun> after_swap;
};

/// A fault ends the story, and is thrown as it is.
class Player {
public:
    explicit Player(const Story& story) : story_(story), design_(designOf(story.choices)) {
        fixture_.options = {.jobs = 1, .lock_timeout = std::chrono::seconds(20)};
    }

    Outcome play() {
        outcome_.features = design_.features;
        if (design_.before.text() == design_.after.text()) return outcome_;
        try {
            create();
            bool goes_on = migrate();
            for (std::size_t i = 1; goes_on && i < story_.commands.size(); ++i) goes_on = takeBack(i);
        } catch (const Fault& fault) {
            outcome_.fault = fault;
        } catch (const Error& error) {
            outcome_.fault = {"law 5", error.what()};
        }
        return outcome_;
    }

private:
    [[noreturn]] static void fail(const std::string& law, const std::string& text) { throw Fault{law, text}; }
    static void requireSame(const std::string& law, const std::string& what, const std::string& difference) {
        if (!difference.empty()) fail(law, what + ": " + difference);
    }

    void note(const std::string& line) { outcome_.transcript += line + "\n"; }
    State read(const Layout& layout) { return readState(fixture_.db.connection(), layout); }
    Snapshot snapshot(const Layout& layout) {
        return {read(layout), fixture_.rows(), withoutRowNumbers(fixture_.structure())};
    }

    void send(const std::string& statement) {
        if (statement.empty() || !fixture_.db.connection().attempt(statement)) return;
        note(statement + ";");
        outcome_.events.emplace_back("statements");
    }

    void write(const Layout& layout, const Writes& writes) {
        auto removed = earlier_.before.state;
        for (auto& [table, rows] : removed.tables) {
            std::erase_if(rows, [this, name = table](const auto& row) { return earlier_.after.find(name, row.first); });
        }
        for (const auto& chance : writes) send(writer_.write(layout, read(layout), removed, chance));
    }

    void create() {
        outcome_.command = "create";
        note(fmt::format("# a.schema\n{}\n# b.schema\n{}\n-- remold migrate a.schema", design_.before.text(),
                         design_.after.text()));
        remold::migrate(fixture_.database, Schema::parse(design_.before.text()), fixture_.options);
        for (const auto& table : design_.before.tables) {
            for (int number = 1; number <= first_rows; ++number) {
                if (!story_.omitted_rows.contains({table.id, number}))
                    send(Writer::firstRow(design_.before, read(design_.before), table, number, story_.rows));
            }
        }
    }

    Run begin(const Layout& from, const Layout& to) {
        return {from, to, history(fixture_.database).back().id, snapshot(from)};
    }

    /// A contraction or its opposite is one step of two. If the second is refused, the first is taken back.
    void callInTwoSteps(const MigrateOptions& options) const {
        const bool is_rollback = outcome_.command == "rollback";
        if (outcome_.command != "migrate") call(options);
        try {
            call(options);
        } catch (const Refused&) {
            is_rollback ? remold::redo(fixture_.database, fixture_.options)
                        : remold::rollback(fixture_.database, fixture_.options);
            throw;
        }
    }

    void call(const MigrateOptions& options) const {
        if (outcome_.command == "migrate") {
            remold::migrate(fixture_.database, Schema::parse(design_.after.text()), options);
        } else if (outcome_.command == "redo") {
            remold::redo(fixture_.database, options);
        } else {
            remold::rollback(fixture_.database, options);
        }
    }

    std::string commandLine(const MigrateOptions& options) const {
        return fmt::format("-- remold {}{}{}{}{}", outcome_.command, outcome_.command == "migrate" ? " b.schema" : "",
                           options.strict ? " --strict" : "", options.offline ? " --offline" : "",
                           options.prepare ? " --prepare" : "");
    }

    /// Someone else adds a column and an index to a table before a rollback or a redo, and drops them after it.
    void callBesideHandChange(const Run& run, const MigrateOptions& options) {
        const auto stays = [&](const Table& table) {
            return std::ranges::count(run.to.tables, table.id, &Table::id) > 0;
        };
        const auto table = std::ranges::find_if(run.from.tables, stays);
        if (is_expanded_) return callInTwoSteps(options);
        if (outcome_.command == "migrate" || !story_.rows.about("by hand").oneIn(3) || table == run.from.tables.end() ||
            status(fixture_.database).unfinished)
            return call(options);
        send(fmt::format("ALTER TABLE {} ADD gift INT NOT NULL DEFAULT 7, ADD INDEX by_gift (gift)", table->name));
        const auto take_away = [&](const std::string& name) {
            requireSame("law 3", "the column added by hand",
                        fixture_.text(fmt::format("SELECT gift FROM {} FORCE INDEX (by_gift) WHERE gift <> 7", name)));
            send(fmt::format("ALTER TABLE {} DROP gift", name));
        };
        try {
            call(options);
        } catch (const Refused&) {
            take_away(table->name);
            throw;
        }
        take_away(run.to.table(table->id).name);
        outcome_.events.emplace_back("runs taken back beside a change by hand");
    }

    /// Returns why it was refused, if it was.
    std::optional<std::string> attempt(const Run& run, const MigrateOptions& options) {
        note(commandLine(options));
        std::string reason;
        try {
            callBesideHandChange(run, options);
            return std::nullopt;
        } catch (const Refused& refused) {
            const auto& violations = refused.report().violations;
            reason = violations.empty() ? firstLine(refused.what()) : violations[0].rule + " violation";
            note("-- refused: " + violationsOf(refused.report()));
        } catch (const SchemaError& error) {
            reason = error.reason();
            note("-- refused: " + reason);
        }
        requireSnapshot("law 5", "a refusal has changed ", snapshot(run.from), run.before);
        requireNoLeftovers();
        return reason;
    }

    static void requireSnapshot(const std::string& law, const std::string& what, const Snapshot& actual,
                                const Snapshot& expected) {
        requireSame(law, what + "the rows", difference(actual.state, expected.state));
        if (!actual.rows.empty() && !expected.rows.empty())
            requireSame(law, what + "the text of the rows", firstDifference(actual.rows, expected.rows));
        requireSame(law, what + "the definitions", firstDifference(actual.structure, expected.structure));
    }

    void requireNoLeftovers() {
        const auto leftovers = fixture_.leftovers();
        if (!leftovers.empty() && leftovers != "_remold_row") fail("law 5", "left over: " + leftovers);
    }

    bool namesOwnTable(const std::string& statement) const {
        const auto is_named = [&](const Table& table) {
            return statement.find("`" + table.name + "`") != std::string::npos;
        };
        return std::ranges::any_of(design_.before.tables, is_named) ||
               std::ranges::any_of(design_.after.tables, is_named);
    }

    /// Runs in the process that is killed. An error shows again when the command is repeated.
    void callUntilKilled(MigrateOptions options, const Kill& kill) const {
        options.log = [&, counts = !kill.in_cut_over](const LogEntry& entry) mutable {
            const bool is_own = entry.kind == LogEntry::Kind::Statement && namesOwnTable(entry.text);
            if (is_own && entry.text.starts_with("RENAME TABLE")) fixture_.folder.write("swapped", "");
            counts |= is_own && entry.text.starts_with("LOCK TABLES");
            if (counts) fixture_.options.log(entry);
        };
        try {
            call(options);
        } catch (const Refused&) {
        } catch (const SchemaError&) {
        } catch (const Error& error) {
            fixture_.folder.write("error", error.what());
        }
    }

    std::optional<State> tryToRead(const Layout& layout) {
        try {
            return read(layout);
        } catch (const ServerError&) {
            return std::nullopt;
        }
    }

    /// Writes in the old layout, unless some table has left it already.
    void writeBeforeSwap(Run& run, const Layout& layout, const Writes& writes) {
        if (writes.empty() || tryToRead(layout) != run.before.state) return;
        run.meanwhile.push_back(run.before.state);
        write(layout, writes);
        run.before.state = read(layout);
        run.before.rows.clear();
        outcome_.events.emplace_back("writes to an unfinished run, before the swap");
    }

    void writeAfterSwap(Run& run, const Writes& writes) {
        // While tables are yet to be altered in place, columns that trade names are still the old ones.
        const auto trades_names = [&](const Table& table) {
            return std::ranges::any_of(table.columns, [&](const Column& column) { return column.id == "hither"; });
        };
        if (std::ranges::any_of(run.to.tables, trades_names) && status(fixture_.database).state != "cleaning up")
            return;
        const auto swapped = writes.empty() ? std::nullopt : tryToRead(run.to);
        if (!swapped) return;
        write(run.to, writes);
        run.after_swap = {*swapped, read(run.to)};
        outcome_.events.emplace_back("writes to an unfinished run, after the swap");
    }

    /// Returns whether the run is finished all the same.
    bool killAndWrite(Run& run, const MigrateOptions& options, const Kill& kill) {
        const auto& folder = fixture_.folder.path();
        std::filesystem::remove(folder / "swapped");
        const auto death = fixture_.dieAt(kill.point, [&] { callUntilKilled(options, kill); });
        note(commandLine(options) + (death ? "\n-- " + firstLine(*death) : ""));
        if (exists(folder / "error")) fail("law 5", readFile(folder / "error"));
        if (death) outcome_.events.emplace_back(kill.in_cut_over ? "kills from the cut-over on" : "kills anywhere");
        const auto last = history(fixture_.database).back();
        if (last.id > run.last_run && last.state == "done") return true;
        if (!death || options.offline) return false;
        if (exists(folder / "swapped")) {
            writeAfterSwap(run, kill.writes);
        } else {
            writeBeforeSwap(run, run.from, kill.writes);
        }
        if (kill.undone && outcome_.command == "migrate" && !run.after_swap) undo(run, kill.point % 2 == 0);
        return false;
    }

    static bool isBeforeSwap(const Status& now) { return now.state == "copying" || now.state == "validating"; }

    /// The migration then begins anew.
    void undo(Run& run, bool by_operator) {
        if (by_operator && isBeforeSwap(status(fixture_.database))) {
            note("-- remold pause; remold cancel");
            pause(fixture_.database);
            cancel(fixture_.database);
            outcome_.events.emplace_back("killed migrations paused and cancelled");
        }
        note("-- remold rollback --unfinished");
        remold::rollback(fixture_.database, fixture_.options, {.unfinished = true});
        requireSnapshot("law 1", "after undoing the killed run, ", snapshot(run.from), run.before);
        requireNoLeftovers();
        run.last_run = history(fixture_.database).back().id;
        outcome_.events.emplace_back("killed migrations undone");
    }

    std::optional<std::string> finish(Run& run, const MigrateOptions& options, const std::optional<Kill>& kill) {
        if (kill && !is_expanded_ && killAndWrite(run, options, *kill)) return std::nullopt;
        return attempt(run, options);
    }

    Expected expectedOf(const Run& run) const {
        auto expected = expect(run.from, run.to, run.before.state, {earlier_.before.state, earlier_.after});
        for (const auto& state : run.meanwhile) allowDistinctRows(expected, run.to, state);
        if (is_expanded_ && !run.meanwhile.empty()) expectFilledOnce(expected, run.from, run.to, run.meanwhile.front());
        return expected;
    }

    /// The old rows, less those that the application has deleted between the swap and the keeping of old values.
    static State undeleted(const Run& run) {
        auto state = run.before.state;
        if (!run.after_swap) return state;
        for (const auto& [table, rows] : run.after_swap->before.tables) {
            for (const auto& [id, row] : rows) {
                if (run.after_swap->after.find(table, id) == nullptr) state.tables[table].erase(id);
            }
        }
        return state;
    }

    void check(const Run& run) {
        auto after = snapshot(run.to);
        if (run.after_swap) {
            requireSame("law 3", "the resumed run has changed rows", difference(after.state, run.after_swap->after));
            after = {run.after_swap->before, "", after.structure};
        }
        if (outcome_.command != "migrate") {
            if (run.before.state == earlier_.after && run.meanwhile.empty())
                requireSnapshot("law 1", "", after, earlier_.before);
            requireSame("law 1", "the definitions", firstDifference(after.structure, earlier_.before.structure));
        }
        auto fault = compare(run.to, after.state, expectedOf(run));
        if (!fault)
            fault = findVanished(fixture_.database, run.last_run, run.from, run.to, {undeleted(run), after.state});
        if (fault) fail(fault->law, fault->text);
        requireNoLeftovers();
        earlier_ = {run.before, after.state};
        outcome_.events.push_back(outcome_.command + " checked");
    }

    /// Nothing if the schema is refused.
    std::optional<Report> preview(const MigrateOptions& options) const {
        const auto schema = Schema::parse(design_.after.text());
        try {
            return remold::plan(fixture_.database, schema, options);
        } catch (const SchemaError&) {
            return std::nullopt;
        }
    }

    void checkMerges(const Report& report, const State& state) const {
        const bool is_reported = std::ranges::count(report.losses, "merged", &Loss::kind) > 0;
        if (is_reported && design_.merges.empty()) fail("merge", "the plan has a merge, but no value was told apart");
        if (!is_reported && std::ranges::any_of(design_.merges, [&](const auto& merge) { return merge(state); }))
            fail("merge", "two values become one, and the plan has no such loss");
    }

    void requireRefusal(const Run& run, const MigrateOptions& options, const std::string& why) {
        const auto refusal = attempt(run, options);
        if (!refusal) fail("law 5", "it was not refused, although " + why);
        outcome_.refusal = *refusal;
    }

    bool migrate() {
        outcome_.command = "migrate";
        auto options = fixture_.options;
        options.strict = story_.mode == Mode::Strict;
        options.offline = story_.mode == Mode::Offline;
        auto run = begin(design_.before, design_.after);
        const auto report = preview(fixture_.options);
        if (!report || !report->violations.empty()) {
            requireRefusal(run, options, "the plan refuses it");
            if (!expectedOf(run).may_refuse) outcome_.refusal += " (the model sees no broken rule)";
            return false;
        }
        checkMerges(*report, run.before.state);
        if (options.strict && !report->losses.empty()) {
            requireRefusal(run, options, "the plan has a loss");
            outcome_.refusal.clear();
            options.strict = false;
            run.last_run = history(fixture_.database).back().id;
        }
        if (!options.strict && !story_.rows.about("at once").oneIn(4)) expand(run, options, *report);
        if (story_.mode == Mode::Prepared && !is_expanded_) prepare(run, options);
        return conclude(run, options, story_.commands.front().kill);
    }

    /// Where the plan says that this helps. The old code then goes on writing until the contraction.
    void expand(Run& run, MigrateOptions options, const Report& report) {
        if (report.breaks.empty() || !std::ranges::all_of(report.breaks, &Break::expand_helps)) return;
        options.expand = true;
        note("-- remold migrate b.schema --expand");
        try {
            call(options);
        } catch (const Refused& refused) {
            if (refused.report().violations.at(0).advice.find("default") == std::string::npos) throw;
        }
        is_expanded_ = status(fixture_.database).expanded.has_value();
        if (!is_expanded_) return;
        outcome_.events.emplace_back("migrations in two steps, with --expand");
        const auto old_layout = whileExpanded(run.from, run.to);
        if (!old_layout) return;
        requireSame("law 1", "the old layout while expanded", difference(read(*old_layout), run.before.state));
        writeBeforeSwap(run, *old_layout, story_.commands.front().writes);
    }

    void prepare(Run& run, MigrateOptions options) {
        options.prepare = true;
        if (const auto refusal = attempt(run, options)) fail("law 5", "refused, unlike the plan: " + *refusal);
        writeBeforeSwap(run, run.from, story_.commands.front().writes);
    }

    bool takeBack(std::size_t index) {
        const bool is_redo = index % 2 == 0;
        const auto& from = is_redo ? design_.before : design_.after;
        write(from, story_.commands[index].writes);
        outcome_.command = is_redo ? "redo" : "rollback";
        auto run = begin(from, is_redo ? design_.after : design_.before);
        return conclude(run, fixture_.options, story_.commands[index].kill);
    }

    /// Returns false if the command was refused, and had the right to.
    bool conclude(Run& run, const MigrateOptions& options, const std::optional<Kill>& kill) {
        const auto refusal = finish(run, options, kill);
        if (!refusal) {
            check(run);
            return true;
        }
        const bool was_written =
            outcome_.command == "migrate" ? !run.meanwhile.empty() : run.before.state != earlier_.after;
        if (!was_written) fail("law 5", "refused with no write since: " + *refusal);
        if (!options.strict && !expectedOf(run).may_refuse) fail("law 5", "refused with no rule broken: " + *refusal);
        outcome_.refusal = *refusal + ", after writes";
        return false;
    }

    const Story& story_;
    Design design_;
    ShopFixture fixture_;
    Writer writer_;
    Outcome outcome_;
    bool is_expanded_ = false;  ///< Each command of the story takes two runs.
    struct {
        Snapshot before;
        State after;
    } earlier_;
};

}  // namespace

Outcome play(const Story& story) {
    return Player(story).play();
}

}  // namespace remold::testing::laws
