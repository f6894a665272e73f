
#include <algorithm>

#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/csv_file.hpp"
#include "cli/open_database.hpp"
#include "cli/terminal/output.hpp"
#include "cli/terminal/progress_display.hpp"
#include "cli/terminal/question.hpp"
#include "cli/terminal/table_printer.hpp"
#include "formula/src/printing/print.hpp"
#include "formula/src/syntax/syntax.hpp"
#include "formula/src/values/json_text.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/commands/status.hpp"
#include "migrate/src/report/report_json.hpp"
#include "migrate/src/report/report_text.hpp"

namespace remold::cli {
namespace {

using formula::excerpt;
using formula::jsonArray;
using formula::jsonObject;
using formula::toJson;
using migration::counted;

using migration::nameJson;
/// A hundred years.
constexpr std::uint64_t longest_age = 36'525;

std::string runJson(const HistoryEntry& run) {
    return jsonObject({{"id", toJson(run.id)},
                       {"kind", toJson(run.undoes == 0 ? "migration" : "rollback")},
                       {"undoes", run.undoes == 0 ? "null" : toJson(run.undoes)},
                       {"redoes", run.redoes == 0 ? "null" : toJson(run.redoes)},
                       {"schema", toJson(run.schema)},
                       {"checksum", nameJson(run.checksum)},
                       {"state", toJson(run.state)},
                       {"changes", toJson(run.changes)},
                       {"losses", toJson(run.losses)},
                       {"pruned", toJson(run.pruned)},
                       {"prepared", toJson(run.prepared)},
                       {"user", toJson(run.user)},
                       {"started", toJson(run.started)},
                       {"finished", nameJson(run.finished)},
                       {"release", nameJson(run.release)}});
}

std::string statusJson(const migration::Status& status) {
    std::vector<std::string> progress;
    for (const auto& table : status.progress) {
        progress.push_back(jsonObject({{"table", toJson(table.table)},
                                       {"rows", toJson(table.rows)},
                                       {"total", toJson(table.total)},
                                       {"done", toJson(table.done)}}));
    }
    std::vector<std::string> drift;
    for (const auto& entry : status.drift) {
        drift.push_back(jsonObject({{"table", toJson(entry.table)}, {"difference", toJson(entry.difference)}}));
    }
    return jsonObject({{"current", status.current ? runJson(*status.current) : "null"},
                       {"unfinished", status.unfinished ? runJson(*status.unfinished) : "null"},
                       {"running", toJson(status.runner.has_value())},
                       {"state", nameJson(status.phase.value_or(""))},
                       {"progress", jsonArray(progress)},
                       {"drift", jsonArray(drift, "  ")}});
}

std::string statusText(const migration::Status& status) {
    std::string text = status.current
                           ? fmt::format("At {}, from migration {} of {} UTC.\n", excerpt(status.current->schema),
                                         status.current->id, status.current->finished)
                           : "No migration has been applied.\n";
    if (const auto& run = status.unfinished) {
        text += run->undoes == 0 ? fmt::format("Migration {} to {}", run->id, excerpt(run->schema))
                                 : fmt::format("The rollback of migration {}", run->undoes);
        text += fmt::format(", begun at {} UTC, is ", run->started);
        text += status.runner      ? fmt::format("running on {}.\n", *status.runner)
                : run->prepared    ? "prepared. `remold migrate` cuts over, and `remold rollback` drops its copies.\n"
                : run->undoes == 0 ? "unfinished. `remold migrate` resumes it, and `remold rollback` undoes it.\n"
                                   : "unfinished. `remold rollback` resumes it.\n";
        if (status.phase) text += fmt::format("    State: {}\n", *status.phase);
        for (const auto& table : status.progress)
            text += "    " + progressText(table) + (table.done ? ", done\n" : "\n");
        return text;
    }
    for (auto entry = status.drift.begin(); entry != status.drift.end(); ++entry) {
        if (entry == status.drift.begin() || entry[-1].table != entry->table)
            text += fmt::format("Drift in {} table\n", excerpt(entry->table));
        text += "    " + entry->difference + "\n";
    }
    return status.drift.empty() && status.current ? text + "The tables match the stored schema.\n" : text;
}

std::string keptJson(const AffectedValue& kept, bool one_value) {
    std::vector<std::pair<std::string_view, std::string>> members = {
        {"migration", toJson(kept.run)}, {"table", toJson(kept.table)}, {"property", nameJson(kept.property)}};
    if (!kept.kind.empty()) members.emplace_back("kind", toJson(kept.kind));
    if (one_value) {
        members.insert(members.end(), {{"key", migration::keyJson(kept.row.key)},
                                       {"old", toJson(kept.row.old_value)},
                                       {"new", toJson(kept.row.new_value)}});
    } else {
        members.insert(members.end(), {{"rows", toJson(kept.rows)}, {"kept_in", toJson(kept.kept_in)}});
    }
    return jsonObject(members);
}

std::string pruningText(const Pruning& pruning, bool of_deleted_rows) {
    std::string text =
        fmt::format("Kept{}, and dropped for good by pruning:\n", of_deleted_rows ? " of deleted rows" : "");
    for (const auto& kept : pruning.kept) {
        text += kept.property.empty()
                    ? fmt::format("    {} of {}", counted(kept.rows, kept.kind + " row"), excerpt(kept.table))
                    : fmt::format("    {} of {} in {}", counted(kept.rows, "old value"), excerpt(kept.property),
                                  excerpt(kept.table));
        text += fmt::format(" (run {})\n", kept.run);
    }
    if (!pruning.irreversible.empty()) text += "These migrations can then no longer be undone:\n";
    for (const auto& run : pruning.irreversible) text += fmt::format("    {}, to {}\n", run.id, excerpt(run.schema));
    return text;
}

std::string describe(const HistoryEntry& run) {
    if (run.undoes != 0) return fmt::format("rollback of {}", run.undoes);
    return run.redoes != 0 ? fmt::format("{}, redone after {}", run.schema, run.redoes) : run.schema;
}

int writeLosses(const Arguments& arguments, const std::string& path) {
    const auto database = openDatabase(arguments);
    CsvFile csv(path);
    std::uint64_t rows = 0;
    eachKept(database, {arguments.maintenance.table, arguments.maintenance.property, true},
             [&](const AffectedValue& kept) {
                 csv.write(kept);
                 ++rows;
                 return true;
             });
    csv.finish();
    if (arguments.json) print(jsonObject({{"csv", toJson(path)}, {"rows", toJson(rows)}}) + "\n");
    return exit_done;
}

}  // namespace

int runStatus(const Arguments& arguments) {
    const auto status = migration::status(openDatabase(arguments));
    print(arguments.json ? statusJson(status) + "\n" : statusText(status));
    return status.drift.empty() ? exit_done : exit_differences;
}

int runHistory(const Arguments& arguments) {
    const auto runs = history(openDatabase(arguments));
    if (arguments.json) {
        print(formula::jsonArrayOf(runs, runJson, "  ") + "\n");
    } else if (runs.empty()) {
        print("No migration has been run.\n");
    } else {
        TablePrinter table({"run", "started (UTC)", "what", "state", "changes", "losses", "by"});
        for (const auto& run : runs) {
            table.add({run.id, run.started, describe(run), run.state + (run.pruned ? ", pruned" : ""), run.changes,
                       run.losses, run.user});
        }
        table.flush();
    }
    return exit_done;
}

int runLosses(const Arguments& arguments) {
    if (arguments.maintenance.csv) return writeLosses(arguments, *arguments.maintenance.csv);
    TablePrinter table({"run", "table", "property", "key", "kind", "old", "new"});
    const auto literal = [](const Value& value) { return formula::printLiteral(value); };
    bool any = false;
    eachKept(
        openDatabase(arguments), {arguments.maintenance.table, arguments.maintenance.property},
        [&](const AffectedValue& kept) {
            if (arguments.json) {
                print((any ? ",\n  " : "[\n  ") + keptJson(kept, !kept.property.empty()));
            } else if (kept.property.empty()) {
                table.add({kept.run, kept.table, "", "", kept.kind,
                           fmt::format("{}, in {}", counted(kept.rows, "row"), kept.kept_in), ""});
            } else {
                table.add({kept.run, kept.table, kept.property, migration::keyText(kept.row.key), kept.kind,
                           literal(kept.row.old_value), kept.kind == "dropped" ? "" : literal(kept.row.new_value)});
            }
            any = true;
            return !outputFailed();
        });
    if (arguments.json) {
        print(any ? "\n]\n" : "[]\n");
    } else if (any) {
        table.flush();
    } else {
        print("Nothing is kept.\n");
    }
    return exit_done;
}

int runPrune(const Arguments& arguments) {
    const auto& given = arguments.maintenance;
    PruneOptions options{.runs = given.runs, .deleted = given.deleted};
    if (given.older_than) options.older_than = std::chrono::days(std::min(*given.older_than, longest_age));
    options.confirm = [&](const Pruning& pruning) {
        if (!arguments.json) print(pruningText(pruning, given.deleted));
        return !given.dry_run && (given.yes || arguments.json || !canAsk() || userAgrees("Drop them?"));
    };
    const auto pruning = prune(openDatabase(arguments), options);
    if (arguments.json) {
        const auto kept = [](const AffectedValue& entry) { return keptJson(entry, false); };
        const auto id = [](const HistoryEntry& run) { return toJson(run.id); };
        print(jsonObject({{"pruned", toJson(pruning.pruned)},
                          {"kept", formula::jsonArrayOf(pruning.kept, kept, "  ")},
                          {"irreversible", formula::jsonArrayOf(pruning.irreversible, id)},
                          {"notes", formula::jsonArrayOf(pruning.notes, toJson)}}) +
              "\n");
        return exit_done;
    }
    const bool limited = given.deleted || given.older_than || !given.runs.empty();
    for (const auto& note : pruning.notes) print("note: " + note + "\n");
    print(!pruning.kept.empty() ? pruning.pruned ? "Pruned.\n" : "Nothing was dropped.\n"
          : limited             ? "Nothing of that kind is kept.\n"
                                : "Nothing is kept.\n");
    return exit_done;
}

}  // namespace remold::cli
