#include <unistd.h>

#include <algorithm>
#include <iostream>

#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/open_database.hpp"
#include "cli/terminal/output.hpp"
#include "cli/terminal/progress_display.hpp"
#include "cli/terminal/table_printer.hpp"
#include "formula/src/printing/print.hpp"
#include "formula/src/syntax/syntax.hpp"
#include "formula/src/values/json_text.hpp"
#include "formula/src/values/text.hpp"
#include "migrate/src/commands/kept_values.hpp"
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
using migration::Kept;
using migration::nameJson;
using migration::Run;

std::string runJson(const Run& run) {
    return jsonObject({{"id", toJson(run.id)},
                       {"kind", toJson(run.undoes == 0 ? "migration" : "rollback")},
                       {"undoes", run.undoes == 0 ? "null" : toJson(run.undoes)},
                       {"schema", toJson(run.source)},
                       {"state", toJson(stateName(run.state))},
                       {"changes", toJson(run.changes)},
                       {"losses", toJson(run.losses)},
                       {"pruned", toJson(run.pruned)},
                       {"prepared", toJson(run.prepared)},
                       {"user", toJson(run.user)},
                       {"started", toJson(run.started)},
                       {"finished", nameJson(run.finished)}});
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
                       {"progress", jsonArray(progress)},
                       {"drift", jsonArray(drift, "  ")}});
}

std::string statusText(const migration::Status& status) {
    std::string text = status.current
                           ? fmt::format("At {}, from migration {} of {} UTC.\n", excerpt(status.current->source),
                                         status.current->id, status.current->finished)
                           : "No migration has been applied.\n";
    if (const auto& run = status.unfinished) {
        text += run->undoes == 0 ? fmt::format("Migration {} to {}", run->id, excerpt(run->source))
                                 : fmt::format("The rollback of migration {}", run->undoes);
        text += fmt::format(", begun at {} UTC, is ", run->started);
        text += status.runner      ? fmt::format("running on {}.\n", *status.runner)
                : run->prepared    ? "prepared. `remold migrate` cuts over, and `remold rollback` drops its copies.\n"
                : run->undoes == 0 ? "unfinished. `remold migrate` resumes it, and `remold rollback` undoes it.\n"
                                   : "unfinished. `remold rollback` resumes it.\n";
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

std::string keptJson(const Kept& kept, bool one_value) {
    std::vector<std::pair<std::string_view, std::string>> members = {
        {"migration", toJson(kept.run)}, {"table", toJson(kept.table)}, {"property", nameJson(kept.property)}};
    if (!kept.kind.empty()) members.emplace_back("kind", toJson(kept.kind));
    if (one_value) {
        members.insert(members.end(), {{"key", migration::keyJson(kept.row.key)},
                                       {"old", toJson(kept.row.old_value)},
                                       {"new", toJson(kept.row.new_value)}});
    } else {
        members.insert(members.end(), {{"rows", toJson(kept.rows)}, {"kept_in", toJson(kept.storage)}});
    }
    return jsonObject(members);
}

std::string pruningText(const migration::Pruning& pruning) {
    std::string text = "Kept, and dropped for good by pruning:\n";
    for (const auto& kept : pruning.kept) {
        text += kept.property.empty()
                    ? fmt::format("    the dropped table {}, with {}", excerpt(kept.table), counted(kept.rows, "row"))
                    : fmt::format("    {} of {} in {}", counted(kept.rows, "old value"), excerpt(kept.property),
                                  excerpt(kept.table));
        text += fmt::format(" (run {})\n", kept.run);
    }
    if (!pruning.irreversible.empty()) text += "These migrations can then no longer be undone:\n";
    for (const auto& run : pruning.irreversible) text += fmt::format("    {}, to {}\n", run.id, excerpt(run.source));
    return text;
}

bool userAgrees() {
    std::cerr << "Drop them? [y/N] " << std::flush;
    std::string answer;
    std::getline(std::cin, answer);
    return formula::equalsIgnoringCase(answer, "y") || formula::equalsIgnoringCase(answer, "yes");
}

}  // namespace

int runStatus(const Arguments& arguments) {
    const auto status = migration::status(openDatabase(arguments));
    print(arguments.json ? statusJson(status) + "\n" : statusText(status));
    return status.drift.empty() ? exit_done : exit_differences;
}

int runHistory(const Arguments& arguments) {
    const auto runs = migration::history(openDatabase(arguments));
    if (arguments.json) {
        print(formula::jsonArrayOf(runs, runJson, "  ") + "\n");
    } else if (runs.empty()) {
        print("No migration has been run.\n");
    } else {
        TablePrinter table({"run", "started (UTC)", "what", "state", "changes", "losses", "by"});
        for (const auto& run : runs) {
            table.add({run.id, run.started, run.undoes == 0 ? run.source : fmt::format("rollback of {}", run.undoes),
                       stateName(run.state) + (run.pruned ? ", pruned" : ""), run.changes, run.losses, run.user});
        }
        table.flush();
    }
    return exit_done;
}

int runLosses(const Arguments& arguments) {
    TablePrinter table({"run", "table", "property", "key", "kind", "old", "new"});
    const auto literal = [](const Value& value) { return formula::printLiteral(value); };
    bool any = false;
    migration::eachKept(
        openDatabase(arguments), arguments.maintenance.table, arguments.maintenance.property, [&](const Kept& kept) {
            if (arguments.json) {
                print((any ? ",\n  " : "[\n  ") + keptJson(kept, !kept.property.empty()));
            } else if (kept.property.empty()) {
                table.add({kept.run, kept.table, "", "", kept.kind,
                           fmt::format("{}, in {}", counted(kept.rows, "row"), kept.storage), ""});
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
    const bool asks = !arguments.maintenance.yes && !arguments.json && isatty(STDIN_FILENO) != 0 && outputIsTerminal();
    std::vector<std::string> kept;
    std::vector<std::string> irreversible;
    bool agreed = false;
    migration::prune(openDatabase(arguments), [&](const migration::Pruning& pruning) {
        for (const auto& entry : pruning.kept) kept.push_back(keptJson(entry, false));
        for (const auto& run : pruning.irreversible) irreversible.push_back(toJson(run.id));
        if (!arguments.json) print(pruningText(pruning));
        agreed = !arguments.maintenance.dry_run && (!asks || userAgrees());
        return agreed;
    });
    if (arguments.json) {
        print(jsonObject({{"pruned", toJson(agreed)},
                          {"kept", jsonArray(kept, "  ")},
                          {"irreversible", jsonArray(irreversible)}}) +
              "\n");
    } else {
        print(kept.empty() ? "Nothing is kept.\n" : agreed ? "Pruned.\n" : "Nothing was dropped.\n");
    }
    return exit_done;
}

}  // namespace remold::cli
