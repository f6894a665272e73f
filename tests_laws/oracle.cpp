#include "tests_laws/oracle.hpp"

#include <set>

#include <fmt/format.h>

#include "tests_laws/formulas.hpp"
#include "tests_laws/state.hpp"

namespace remold::testing::laws {
namespace {

bool allows(const Allowed& allowed, const Cell& cell) {
    return allowed.empty() || std::ranges::count(allowed, cell) > 0;
}

/// Law 3, for one cell.
Allowed choose(Result today, const Result& then, const Allowed& earlier) {
    if (today.read == then.read && today.found != then.found) {
        if (then.allowed == earlier || today.allowed.empty()) return today.allowed;
        today.allowed.insert(today.allowed.end(), earlier.begin(), earlier.end());
        return today.allowed;
    }
    if (today.read == then.read && today.nearby == then.nearby) return earlier;
    // There is an old value to give way to only where the earlier run had to keep it.
    if (today.gives_way && then.allowed != earlier) return earlier;
    if (!today.gives_way && today.read != then.read) return today.allowed;
    if (today.allowed.empty() || earlier.empty()) return {};
    if (today.allowed != earlier) today.allowed.insert(today.allowed.end(), earlier.begin(), earlier.end());
    return today.allowed;
}

/// A condition as a cell. Whether a row has a part may also be decided anew when a value for the part is written.
Result decide(const Table& table, const Formula& condition, const State& state, const Row& row) {
    auto result = condition(state, row);
    if (table.kind == Table::Kind::Own) return result;
    for (const auto& column : table.columns) {
        const auto read = column.formula(state, row).read;
        result.nearby.insert(result.nearby.end(), read.begin(), read.end());
    }
    return result;
}

class Oracle {
public:
    Oracle(const Layout& from, const Layout& to, const State& today, const EarlierRun& earlier)
        : from_(from), to_(to), today_(today), earlier_(earlier) {}

    Expected run() {
        // A kill within the cut-over can lift a foreign key, and so let a write take a row's parent away.
        for (const auto& [table, rows] : today_.tables) {
            for (const auto& [id, row] : rows) {
                for (const auto& [column, entry] : row.entries) expected_.may_refuse |= entry.value == no_row;
            }
        }
        for (const auto& table : to_.tables) {
            expected_.tables[table.id];
            if (table.kind == Table::Kind::Distinct) {
                addDistinctRows(table);
                continue;
            }
            for (const auto& [id, row] : today_.rows(table.source)) addFromSource(table, row);
            for (const auto& [id, row] : earlier_.before.rows(table.id)) {
                if (earlier_.after.find(table.source, id) == nullptr) bringBack(table, row);
            }
        }
        for (const auto& table : to_.tables) {
            for (auto& [id, row] : expected_.tables[table.id]) checkRow(table, row);
            checkUnique(table, table.key);
            for (const auto& unique : table.uniques) checkUnique(table, unique);
        }
        return expected_;
    }

private:
    /// The row as the earlier run left it. One with another key is a new row.
    const Row* asLeft(const std::string& table, const Row& row) const {
        const auto* left = earlier_.after.find(table, row.id);
        const auto& key = from_.table(table).key;
        return left != nullptr && storedIn(*left, key) == storedIn(row, key) ? left : nullptr;
    }

    /// A part is known by the key that its row gets, which can be a column that is no key yet.
    bool hasOtherKey(const Table& part, const Row& row, const Row& left) const {
        if (part.kind != Table::Kind::RefPart) return false;
        return std::ranges::any_of(to_.table(part.source).key, [&](const std::string& column) {
            return row.entries.contains(column) && row.entry(column).stored != left.entry(column).stored;
        });
    }

    /// A row is known by its key, so one that has taken another's can get the earlier values of that.
    const Row* forerunnerOf(const Table& table, const Row& row) const {
        const auto& key = from_.table(table.source).key;
        for (const auto& [id, left] : earlier_.after.rows(table.source)) {
            if (!key.empty() && id != row.id && storedIn(left, key) == storedIn(row, key))
                return earlier_.before.find(table.id, id);
        }
        return nullptr;
    }

    /// What a kept foreign key holds may no longer find its row, if that has got other values since.
    bool hasMoved(const Link& link, const Cell& id) const {
        const auto* parent = today_.find(link.table, id);
        const auto* left = earlier_.after.find(link.table, id);
        if (parent == nullptr || left == nullptr) return false;
        if (asLeft(link.table, *parent) == nullptr) return true;
        return std::ranges::any_of(to_.targets(link), [&](const std::string& column) {
            return parent->entries.contains(column) && parent->entry(column) != left->entry(column);
        });
    }

    Allowed cellOf(const Table& table, const Column& column, const Row& row) {
        auto result = column.formula(today_, row);
        const auto* left = asLeft(table.source, row);
        const auto* earlier = earlier_.before.find(table.id, row.id);
        if (const auto* forerunner = forerunnerOf(table, row); forerunner != nullptr && !result.allowed.empty())
            result.allowed.push_back(forerunner->value(column.id));
        if (left == nullptr || earlier == nullptr || hasOtherKey(table, row, *left)) return result.allowed;
        const auto& value = earlier->value(column.id);
        auto allowed = choose(result, column.formula(earlier_.after, *left), {value});
        // A parent that gets another key counts as a new row. That is no write to a reference to its unique column.
        if (column.link && !allowed.empty() && row.entries.contains(column.id) &&
            row.value(column.id) != left->value(column.id) &&
            storedIn(row, {column.id}) == storedIn(*left, {column.id})) {
            allowed.push_back(value);
        }
        if (!column.link || allowed == result.allowed || !hasMoved(*column.link, value)) return allowed;
        expected_.may_refuse = true;
        return {};
    }

    /// Whether a row that the earlier run left has been written or deleted.
    bool hasChanged(const std::string& table) const {
        return std::ranges::any_of(earlier_.after.rows(table), [&](const auto& left) {
            const auto* now = today_.find(table, left.first);
            return now == nullptr || *now != left.second;
        });
    }

    Allowed passes(const Table& table, const Formula& condition, const Row& source) const {
        auto today = decide(table, condition, today_, source);
        // Rows that only the rollback has put back may go again, and then push no other row out.
        const auto was_put_back = [&](const Entry& rival) {
            return earlier_.after.find(table.source, rival.value) != nullptr &&
                   earlier_.before.find(table.id, rival.value) == nullptr;
        };
        if (!today.rivals.empty() && std::ranges::all_of(today.rivals, was_put_back)) today.allowed.emplace_back("yes");
        const auto* left = asLeft(table.source, source);
        // A row that was dropped has never been asked whether it has a part.
        const bool was_dropped =
            table.kind == Table::Kind::RefPart && earlier_.before.find(table.source, source.id) == nullptr;
        if (left == nullptr || was_dropped) return today.allowed;
        const auto then = decide(table, condition, earlier_.after, *left);
        if (earlier_.before.find(table.id, source.id) != nullptr) return choose(today, then, {"yes"});
        // The row was missing because of the conditions that it fails, if there are any.
        auto allowed =
            choose(today, then, holdAll(table.conditions, earlier_.after, *left) ? Allowed{null} : then.allowed);
        // Without a key a row can be known only by its values, so one that has been written may count as new.
        const bool may_be_new = from_.table(table.source).key.empty() && *left != source;
        // A duplicate also depends on the row that had stayed in its place. Once that was no equal, any row can be it.
        const bool may_lack_rival =
            !then.nearby.empty() && then.rivals.empty() && table.kind == Table::Kind::Own && hasChanged(table.source);
        if ((may_be_new || may_lack_rival) && !allowed.empty())
            allowed.insert(allowed.end(), today.allowed.begin(), today.allowed.end());
        return allowed;
    }

    void addFromSource(const Table& table, const Row& source) {
        ExpectedRow row;
        for (const auto& condition : table.conditions.empty() ? std::vector{constant("yes")} : table.conditions) {
            const auto allowed = passes(table, condition, source);
            if (!allows(allowed, "yes")) return;
            row.optional |= allows(allowed, null);
        }
        if (table.kind == Table::Kind::RefPart) {
            const auto& wholes = expected_.tables.at(table.source);
            if (!wholes.contains(source.id)) return;
            row.optional |= wholes.at(source.id).optional;
        }
        for (const auto& column : table.columns) row.cells[column.id] = cellOf(table, column, source);
        expected_.tables[table.id][source.id] = row;
    }

    /// The laws do not say whether a write to the archive or the part of a dropped row comes back with it.
    bool hasEditedCopy(const Table& table, const std::string& id) const {
        return std::ranges::any_of(from_.tables, [&](const Table& copy) {
            if (copy.source != table.id || copy.kind == Table::Kind::Own) return false;
            const auto* now = today_.find(copy.id, id);
            const auto* left = earlier_.after.find(copy.id, id);
            return left != nullptr && (now == nullptr || *now != *left);
        });
    }

    void bringBack(const Table& table, const Row& earlier) {
        auto& row = expected_.tables[table.id][earlier.id];
        const bool is_open = hasEditedCopy(table, earlier.id);
        for (const auto& column : table.columns) {
            auto& cell = row.cells[column.id];
            if (!is_open || column.link || table.inKey(column.id)) cell = {earlier.value(column.id)};
            if (!column.link || !hasMoved(*column.link, earlier.value(column.id))) continue;
            expected_.may_refuse = row.optional = true;
            cell.clear();
        }
    }

    void addDistinctRows(const Table& table) {
        auto& rows = expected_.tables[table.id];
        for (const auto& [id, row] : earlier_.before.rows(table.id)) bringBack(table, row);
        const auto& value_of = table.conditions.front();
        for (const auto& [id, source] : today_.rows(table.source)) {
            const auto result = value_of(today_, source);
            const auto* left = asLeft(table.source, source);
            if (!result.allowed.front() || (left != nullptr && *left == source)) continue;
            const bool written = left == nullptr || value_of(earlier_.after, *left).read != result.read;
            auto& row = rows.try_emplace(*result.allowed.front(), ExpectedRow{.optional = true}).first->second;
            if (written && expected_.tables.at(table.source).contains(id))
                row.optional &= expected_.tables.at(table.source).at(id).optional;
        }
    }

    void checkRow(const Table& table, ExpectedRow& row) {
        for (auto& [id, allowed] : row.cells) {
            const auto& column = table.column(id);
            if (column.required && std::ranges::count(allowed, null) > 0) expected_.may_refuse = true;
            if (!column.link || allowed.empty()) continue;
            const auto& parents = expected_.tables[column.link->table];
            const bool is_distinct = to_.table(column.link->table).kind == Table::Kind::Distinct;
            std::erase_if(allowed, [&](const Cell& cell) { return cell && !parents.contains(*cell); });
            const auto is_safe = [&](const Cell& cell) { return !cell || is_distinct || !parents.at(*cell).optional; };
            if (std::ranges::any_of(allowed, is_safe)) continue;
            expected_.may_refuse = true;
            // A run that does not refuse may have done what the foreign key's action would.
            row.optional = true;
            allowed.clear();
        }
    }

    void checkUnique(const Table& table, const std::vector<std::string>& columns) {
        std::set<std::string> seen;
        for (const auto& [id, row] : expected_.tables[table.id]) {
            Row values;
            for (const auto& column : columns) {
                const auto found = row.cells.find(column);
                values.entries[column] = {found == row.cells.end() || found->second.empty() ? null : found->second[0]};
            }
            const auto value = folded(values, columns);
            if (!columns.empty() && value && !seen.insert(*value).second) expected_.may_refuse = true;
        }
    }

    const Layout& from_;
    const Layout& to_;
    const State& today_;
    const EarlierRun& earlier_;
    Expected expected_;
};

std::optional<Fault> compareRow(const Table& table, const Row& row, const ExpectedRow& expected) {
    for (const auto& column : table.columns) {
        const auto& value = row.value(column.id);
        const auto where = fmt::format("{}.{} of row {}", table.id, column.id, row.id);
        if (column.link && value == no_row) return Fault{"law 4", where + " leads to no row"};
        const auto found = expected.cells.find(column.id);
        if (found == expected.cells.end() || allows(found->second, value)) continue;
        std::vector<std::string> wanted;
        for (const auto& cell : found->second) wanted.push_back(shown(cell));
        const bool is_followed = column.link && column.attributes.find("@lookup") == std::string::npos;
        return Fault{is_followed ? "law 4" : "law 3",
                     fmt::format("{} {} {}, not {}", where, column.link ? "leads to" : "is", shown(value),
                                 fmt::join(wanted, " or "))};
    }
    return std::nullopt;
}

}  // namespace

Expected expect(const Layout& from, const Layout& to, const State& today, const EarlierRun& earlier) {
    return Oracle(from, to, today, earlier).run();
}

void allowDistinctRows(Expected& expected, const Layout& to, const State& meanwhile) {
    for (const auto& table : to.tables) {
        if (table.kind != Table::Kind::Distinct) continue;
        for (const auto& [id, row] : meanwhile.rows(table.source)) {
            if (const auto value = table.conditions.front()(meanwhile, row).allowed.front())
                expected.tables[table.id].try_emplace(*value, ExpectedRow{.optional = true});
        }
    }
}

void expectFilledOnce(Expected& expected, const Layout& from, const Layout& to, const State& at_expansion) {
    for (const auto& table : to.tables) {
        for (const auto& column : table.columns) {
            const auto stays = [&](const Column& old) {
                return column.attributes.starts_with(fmt::format(" @convert({})", old.name)) &&
                       std::ranges::count(table.columns, old.name, &Column::name) > 0;
            };
            if (column.required || !column.link || std::ranges::none_of(from.table(table.source).columns, stays))
                continue;
            for (auto& [id, row] : expected.tables.at(table.id)) {
                const auto* then = at_expansion.find(table.source, id);
                auto& allowed = row.cells[column.id];
                allowed = then != nullptr ? column.formula(at_expansion, *then).allowed : Allowed{null};
                // A row that is new to the model can be an earlier one with another key.
                for (const auto& [other_id, other] : at_expansion.rows(table.source)) {
                    if (then == nullptr && !expected.tables.at(table.id).contains(other_id))
                        allowed.push_back(column.formula(at_expansion, other).allowed.front());
                }
            }
        }
    }
}

std::optional<Fault> compare(const Layout& layout, const State& actual, const Expected& expected) {
    for (const auto& table : layout.tables) {
        const auto& wanted = expected.tables.at(table.id);
        for (const auto& [id, row] : wanted) {
            if (!row.optional && actual.find(table.id, id) == nullptr)
                return Fault{"law 3", fmt::format("{} lacks row {}", table.id, id)};
        }
        for (const auto& [id, row] : actual.rows(table.id)) {
            if (!wanted.contains(id)) return Fault{"law 3", fmt::format("{} should not have row {}", table.id, id)};
            if (auto fault = compareRow(table, row, wanted.at(id))) return fault;
        }
    }
    return std::nullopt;
}

}  // namespace remold::testing::laws
