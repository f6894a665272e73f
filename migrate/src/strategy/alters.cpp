#include "migrate/src/strategy/alters.hpp"

#include <algorithm>

#include <utility>
#include "migrate/src/strategy/blockers.hpp"
#include "migrate/src/table/ddl.hpp"

namespace remold::migration {
namespace {

using namespace clause;

/// The names of a table's columns while they change, to put each new one in its place.
class ColumnOrder {
public:
    explicit ColumnOrder(const Layout& layout) {
        for (const auto& column : layout.columns) names_.push_back(column.name);
    }

    /// Returns AddColumn::after. An empty `anchor` means first.
    std::optional<std::string> insert(const std::string& name, const std::string& anchor) {
        const bool last = anchor == names_.back();
        names_.insert(anchor.empty() ? names_.begin() : std::ranges::find(names_, anchor) + 1, name);
        return last ? std::nullopt : std::optional(anchor);
    }

    /// Of the columns that come before `column` in the new layout, the nearest that exists by now.
    std::string predecessor(const TablePlan& table, const std::string& column) const {
        std::string nearest;
        for (const auto& other : table.to.columns) {
            if (other.name == column) break;
            const auto staged = table.staged_names.find(other.name);
            if (staged != table.staged_names.end() && std::ranges::count(names_, staged->second) > 0)
                nearest = staged->second;
        }
        return nearest;
    }

private:
    std::vector<std::string> names_;
};

Column withNullability(Column column, bool nullable) {
    column.nullable = nullable;
    return column;
}

void replaceChecks(const TablePlan& table, const sql::Dialect& dialect, CutOverClauses& clauses) {
    const auto gone = departing(table);
    const auto olds = tableChecks(table.from, dialect);
    const auto news = tableChecks(table.to, dialect);
    const auto stays = [&](const schema::SqlCheck& check, const std::vector<schema::SqlCheck>& others) {
        return std::ranges::count(others, check) > 0 && !mentionsAny(check.condition, gone);
    };
    for (const auto& check : olds) {
        if (!stays(check, news)) clauses.before.emplace_back(DropCheck{check.name});
    }
    for (const auto& check : news) {
        if (!stays(check, olds)) clauses.after.emplace_back(AddCheck{check});
    }
}

void replaceOptions(const TablePlan& table, CutOverClauses& clauses) {
    if (table.from.engine != table.to.engine) clauses.after.emplace_back(SetEngine{table.to.engine});
    if (table.from.collation != table.to.collation) clauses.after.emplace_back(SetCollation{table.to.collation});
    if (table.from.comment != table.to.comment) clauses.after.emplace_back(SetComment{table.to.comment});
}

void replaceIndexes(const IndexPlan& indexes, bool prepared, CutOverClauses& clauses) {
    for (const auto& index : indexes.dropped) clauses.before.emplace_back(DropIndex{index.name});
    for (const auto& index : indexes.moves) {
        if (!index.exists && !prepared) {
            clauses.after.emplace_back(AddIndex{index.final});
        } else if (index.staged.name != index.final.name) {
            clauses.after.emplace_back(RenameIndex{index.staged.name, index.final.name});
        } else if (index.staged.invisible != index.final.invisible) {
            clauses.after.emplace_back(SetIndexVisibility{index.final.name, index.final.invisible});
        }
    }
}

bool isReferenced(const TablePlan& table, const std::string& column) {
    const auto& own = *table.pair->from;
    const bool is_key = own.key.size() == 1 && own.at(own.key.front()).column == column;
    const auto by_ref = [&](const schema::Property& each) {
        return each.reference && each.reference->table == own.name;
    };
    const auto by_key = [&](const schema::ForeignKey& key) {
        return key.reference.table == own.name && std::ranges::count(key.target_columns, column) > 0;
    };
    return std::ranges::any_of(table.pair->from_model->tables, [&](const schema::Table& other) {
        return (is_key && std::ranges::any_of(other.properties, by_ref)) ||
               std::ranges::any_of(other.sql.foreign_keys, by_key);
    });
}

/// A column of the old layout, or a shadow, as the cut-over finds it.
Column beforeCutOver(const TablePlan& table, const std::string& name, const Column& final, bool prepared) {
    if (const auto* old = table.from.find(name)) return prepared ? withNullability(*old, final.nullable) : *old;
    const auto& shadow = *std::ranges::find(table.shadows, name, [](const Shadow& each) { return each.column.name; });
    return prepared ? shadow.required.value_or(shadow.column) : shadow.column;
}

bool isVoid(const Clause& clause) {
    const auto* change = std::get_if<ChangeColumn>(&clause);
    return change != nullptr && change->from == change->to && change->to.generated.empty();
}

}  // namespace

Reversible addShadows(const TablePlan& table) {
    Reversible clauses;
    ColumnOrder order(table.from);
    // A new column may belong after one of those that take an old one's place.
    auto shadows = table.shadows;
    std::stable_partition(shadows.begin(), shadows.end(),
                          [](const Shadow& shadow) { return !shadow.replaces.empty(); });
    for (const auto& shadow : shadows) {
        const auto anchor = shadow.replaces.empty() ? order.predecessor(table, shadow.final_name) : shadow.replaces;
        clauses.forward.emplace_back(AddColumn{shadow.column, order.insert(shadow.column.name, anchor)});
        clauses.backward.emplace_back(DropColumn{shadow.column.name});
    }
    return clauses;
}

Reversible buildIndexes(const IndexPlan& indexes) {
    Reversible clauses;
    for (const auto& index : indexes.moves) {
        if (index.exists) continue;
        clauses.forward.emplace_back(AddIndex{index.staged});
        clauses.backward.emplace_back(DropIndex{index.staged.name});
    }
    return clauses;
}

Reversible changeNullability(const TablePlan& table) {
    Reversible clauses;
    for (const auto& old : table.changingNullability()) {
        const auto changed = withNullability(old, !old.nullable);
        clauses.forward.emplace_back(ChangeColumn{old, changed});
        clauses.backward.emplace_back(ChangeColumn{changed, old});
    }
    return clauses;
}

Clauses requireShadows(const TablePlan& table) {
    Clauses clauses;
    for (const auto& shadow : table.shadows) {
        if (shadow.required) clauses.emplace_back(ChangeColumn{shadow.column, *shadow.required});
    }
    return clauses;
}

Clauses CutOverClauses::together() const {
    auto all = before;
    append(all, columns);
    append(all, after);
    return all;
}

CutOverClauses cutOverClauses(const TablePlan& table, const IndexPlan& indexes, bool prepared,
                              const sql::Dialect& dialect) {
    CutOverClauses clauses;
    replaceIndexes(indexes, prepared, clauses);
    replaceChecks(table, dialect, clauses);
    replaceOptions(table, clauses);

    const bool new_key = table.stagedNames(table.to.key) != table.from.key;
    if (new_key && !table.from.key.empty()) clauses.columns.emplace_back(DropPrimaryKey{});
    for (const auto& column : table.from.columns) {
        const auto used = [&](const auto& entry) { return entry.second == column.name; };
        if (std::ranges::none_of(table.staged_names, used)) clauses.columns.emplace_back(DropColumn{column.name});
    }
    for (const auto& shadow : table.shadows) {
        if (shadow.final_name.empty()) clauses.columns.emplace_back(DropColumn{shadow.column.name});
    }
    const auto gone = departing(table);
    std::string previous;
    for (auto column = table.to.columns.begin(); column != table.to.columns.end(); previous = (column++)->name) {
        const auto staged = table.staged_names.find(column->name);
        if (staged == table.staged_names.end()) {
            const bool last = std::none_of(column, table.to.columns.end(),
                                           [&](const Column& c) { return table.staged_names.contains(c.name); });
            clauses.columns.emplace_back(AddColumn{*column, last ? std::nullopt : std::optional(previous)});
            continue;
        }
        ChangeColumn change{beforeCutOver(table, staged->second, *column, prepared), *column,
                            isReferenced(table, staged->second)};
        if (!dialect.checksBelongToColumns()) change.from.check = change.to.check = "";
        // SQL that reads a departing column has to be stated anew, even where its text is the same.
        const bool restated = mentionsAny(change.to.check, gone) || mentionsAny(column->generated, gone);
        if (restated || columnSql(change.from, dialect) != columnSql(change.to, dialect))
            clauses.columns.emplace_back(std::move(change));
    }
    if (new_key && !table.to.key.empty()) clauses.columns.emplace_back(AddPrimaryKey{table.to.key});
    return clauses;
}

void deferWidening(CutOverClauses& clauses) {
    for (auto& clause : clauses.columns) {
        auto* change = std::get_if<ChangeColumn>(&clause);
        if (change == nullptr || !change->from.type.starts_with("varchar") || change->from.type == change->to.type)
            continue;
        auto narrow = change->from;
        narrow.name = change->to.name;
        clauses.after.emplace_back(ChangeColumn{narrow, std::exchange(change->to, narrow)});
    }
    std::erase_if(clauses.columns, isVoid);
}

Clauses deferRenames(CutOverClauses& clauses, const std::set<std::string>& columns) {
    Clauses renames;
    std::map<std::string, std::string> old_names;
    for (auto& clause : clauses.columns) {
        auto* change = std::get_if<ChangeColumn>(&clause);
        if (change == nullptr || !columns.contains(change->from.name)) continue;
        const auto final = change->to;
        old_names[final.name] = change->to.name = change->from.name;
        renames.emplace_back(ChangeColumn{change->to, final, change->referenced});
    }
    const auto restore = [&](std::string& name) {
        if (old_names.contains(name)) name = old_names.at(name);
    };
    for (auto* part : {&clauses.columns, &clauses.after}) {
        for (auto& clause : *part) {
            if (auto* add = std::get_if<AddColumn>(&clause); add != nullptr && add->after) restore(*add->after);
            if (auto* key = std::get_if<AddPrimaryKey>(&clause)) std::ranges::for_each(key->columns, restore);
            if (auto* add = std::get_if<AddIndex>(&clause))
                std::ranges::for_each(add->index.parts, restore, &IndexPart::column);
        }
    }
    std::erase_if(clauses.columns, isVoid);
    return renames;
}

}  // namespace remold::migration
