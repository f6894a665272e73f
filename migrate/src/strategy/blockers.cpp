#include "migrate/src/strategy/blockers.hpp"

#include <algorithm>
#include <cctype>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "query/src/sql/convert.hpp"
#include "query/src/sql/quote.hpp"

namespace remold::migration {
namespace {

using formula::excerpt;

bool changesColumns(const TablePlan& table) {
    const auto appears = [&](const Column& column) { return !table.staged_names.contains(column.name); };
    const auto is_used = [&](const Column& column) {
        return std::ranges::any_of(table.staged_names, [&](const auto& entry) { return entry.second == column.name; });
    };
    return !table.shadows.empty() || std::ranges::any_of(table.to.columns, appears) ||
           !std::ranges::all_of(table.from.columns, is_used) || !table.changingNullability().empty();
}

bool hasSpecialIndex(const Layout& table) {
    return std::ranges::any_of(table.indexes, [&](const Index& index) {
        const auto is_virtual = [&](const IndexPart& part) {
            const auto& column = table.at(part.column);
            return !column.generated.empty() && !column.stored;
        };
        return !index.kind.empty() || std::ranges::any_of(index.parts, is_virtual);
    });
}

void findCascades(TablePlan& table) {
    const auto converted_in_foreign_key = [&](const Move& move) {
        const auto* from = move.pair.from;
        return move.way == Way::Shadow && from != nullptr && from->column &&
               cascadesInto(table.from, {*from->column}) && inForeignKey(table.to, *move.pair.to->column);
    };
    const bool rows_move = table.convertsRows() && cascadesInto(table.from, table.from.key);
    if (!rows_move && std::ranges::none_of(table.moves, converted_in_foreign_key)) return;
    table.catch_up = CatchUp::AllRows;
    table.exclusive = "a cascade can change its rows, and no trigger sees that";
}

/// Only a copy makes the server work out its own formulas and checks for the new values.
void findServerFormulas(TablePlan& table) {
    std::vector<std::string> rewritten;
    for (const auto& shadow : table.shadows) rewritten.push_back(shadow.final_name);
    const auto gone = departing(table);
    for (const auto& move : table.moves) {
        const auto& sql = move.pair.to->sql;
        const auto* from = move.pair.from;
        const auto is_due = [&](const std::string& text, std::string schema::SqlDetails::*member) {
            return !text.empty() && (from == nullptr || from->sql.*member != text || mentionsAny(text, rewritten));
        };
        const bool regenerated = !sql.generated.empty() && from != nullptr &&
                                 (from->type != move.pair.to->type || from->sql.stored != sql.stored);
        const bool rebound = move.way == Way::Stays && move.pair.to->column &&
                             table.from.at(*from->column).srid != table.to.at(*move.pair.to->column).srid;
        table.copies = table.copies || regenerated || rebound ||
                       is_due(sql.generated, &schema::SqlDetails::generated) ||
                       is_due(sql.check, &schema::SqlDetails::check);
    }
    for (const auto& check : table.to.checks) {
        if (!check.enforced) continue;
        table.copies =
            table.copies || std::ranges::count(table.from.checks, check) == 0 || mentionsAny(check.condition, gone);
    }
    if (table.copies) table.exclusive = "the server copies it to work out its generated columns and constraints";
}

void refuseUnknownCharsets(const TablePlan& table, const Request& request) {
    for (const auto& move : table.moves) {
        const auto& to = *move.pair.to;
        if (move.pair.from == nullptr || to.type.kind != formula::Kind::String || request.undoing) continue;
        if (holdsCharacters(move.pair.from->type, to.type) || !sql::isForeignSql("text", to.type).empty()) continue;
        request.to.model().fail(
            to.span, fmt::format("Remold cannot tell which characters {} lacks, so it does not convert {} to "
                                 "it; use utf8mb4, utf8mb3, latin1 or ascii",
                                 charsetOf(to.type), excerpt(to.name)));
    }
}

/// Row numbers are an auto-increment column, and a table can have only one.
void refuseGeneratedKey(const TablePlan& table, const Request& request) {
    const auto live = request.facts.undeclared.find(table.physical());
    if (live == request.facts.undeclared.end() || !live->second.generated_key) return;
    throw Error(
        fmt::format("the server has given table {} the invisible key my_row_id, which the schema lacks, so its rows "
                    "cannot be told apart. First migrate to a file that has that key (`remold pull` prints one), "
                    "and then make your change",
                    excerpt(table.physical())));
}

}  // namespace

void findBlockers(TablePlan& table, const Request& request) {
    refuseUnknownCharsets(table, request);
    findCascades(table);
    findServerFormulas(table);
    const auto is_new = [&](const Index& index) {
        return !index.kind.empty() &&
               std::ranges::none_of(table.from.indexes, [&](const Index& old) { return old.means(index); });
    };
    if (std::ranges::any_of(table.to.indexes, is_new))
        table.exclusive = "the server builds no FULLTEXT or SPATIAL index beside writes";
    if (table.from.engine != table.to.engine) table.exclusive = "its engine changes";

    const auto same_index = [](const Index& a, const Index& b) { return a.means(b); };
    const bool alters = changesColumns(table) || !std::ranges::equal(table.from.indexes, table.to.indexes, same_index);
    if (alters && table.from.engine != "InnoDB") {
        table.exclusive = fmt::format("it is a {} table, which the server copies for every ALTER",
                                      formula::printable(table.from.engine));
    }
    if (changesColumns(table) && (hasSpecialIndex(table.from) || request.facts.compressed.contains(table.physical()))) {
        table.exclusive = "with its kind of index or row format, the server rebuilds it to add or drop a column";
    }
    if (needsRowNumbers(table)) {
        refuseGeneratedKey(table, request);
        table.exclusive = fmt::format(
            "it has no primary key; it is first copied with an invisible column {}, "
            "which stays for as long as old values are kept",
            row_number);
    }
}

bool needsRowNumbers(const TablePlan& table) {
    return (table.from.key.empty() && table.convertsRows()) || (table.to.key.empty() && !table.keepings.empty());
}

bool inForeignKey(const Layout& table, const std::string& column) {
    return std::ranges::any_of(table.foreign_keys,
                               [&](const ForeignKey& key) { return std::ranges::count(key.columns, column) > 0; });
}

bool cascadesInto(const Layout& table, const std::vector<std::string>& columns) {
    return std::ranges::any_of(table.foreign_keys, [&](const ForeignKey& key) {
        const bool writes = key.on_update == "CASCADE" || key.on_update == "SET NULL" || key.on_delete == "SET NULL";
        return writes && std::ranges::find_first_of(key.columns, columns) != key.columns.end();
    });
}

bool readBySql(const Layout& table, const std::string& column) {
    return std::ranges::any_of(table.columns,
                               [&](const Column& other) { return mentionsAny(other.generated, {column}); }) ||
           std::ranges::any_of(table.checks,
                               [&](const schema::SqlCheck& check) { return mentionsAny(check.condition, {column}); });
}

std::vector<std::string> departing(const TablePlan& table) {
    std::vector<std::string> names;
    for (const auto& column : table.from.columns) {
        if (table.stagedNames({column.name}).front() != column.name) names.push_back(column.name);
    }
    return names;
}

bool mentionsAny(const std::string& sql, const std::vector<std::string>& names) {
    const auto text = formula::lowercase(sql);
    const auto in_word = [&](std::size_t at) {
        const auto c = at < text.size() ? static_cast<unsigned char>(text[at]) : ' ';
        return c == '_' || c == '$' || c >= 0x80 || std::isalnum(c) != 0;
    };
    return std::ranges::any_of(names, [&](const std::string& name) {
        if (name.empty()) return false;
        const auto quoted = formula::lowercase(sql::quoteName(name));
        const auto word = quoted.substr(1, quoted.size() - 2);
        for (auto at = text.find(word); at != std::string::npos; at = text.find(word, at + 1)) {
            if (!in_word(at - 1) && !in_word(at + word.size())) return true;
        }
        return false;
    });
}

}  // namespace remold::migration
