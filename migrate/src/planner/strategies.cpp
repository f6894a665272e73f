#include "migrate/src/planner/strategies.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/copy/key_log.hpp"
#include "migrate/src/copy/old_columns.hpp"
#include "migrate/src/copy/watches.hpp"
#include "migrate/src/copy/write_through.hpp"
#include "migrate/src/strategy/native.hpp"
#include "migrate/src/strategy/staging.hpp"

namespace remold::migration {
namespace {

class Chooser {
public:
    Chooser(TablePlans& tables, const SchemaDiff& diff, const Request& request)
        : tables_(tables), diff_(diff), request_(request) {}

    /// A table only ever goes on to a later strategy, so this ends.
    void run() {
        for (auto& entry : tables_) choose(entry.second);
        while (std::exchange(changed_, false)) {
            for (auto& entry : tables_) {
                followParents(entry.second);
                if (entry.second.isFollowedBy<WriteThrough>() && hasClashingCascades(entry.second, request_))
                    log(entry.second);
                if (entry.second.completesInCutOver()) settleInputs(entry.second);
            }
        }
    }

private:
    void choose(TablePlan& table) {
        if (table.spans_tables) return log(table);
        auto reason = whyNotNative(table, request_);
        if (!reason && !table.departing().empty() && isReadByOthers(table, tables_)) reason = read_while_changing;
        if (reason) copy(table, *reason);
    }

    void set(TablePlan& table, Follower follower, std::string reason = "") {
        if (table.isCopied() && follower.index() <= std::get<Copy>(table.strategy).follower.index()) return;
        table.strategy = Copy{follower, std::move(reason)};
        changed_ = true;
    }

    void copy(TablePlan& table, const std::string& reason) {
        if (table.isCopied()) return;
        const auto blocker = whyNotFollowed(table, request_);
        set(table, blocker ? Follower(NoFollower{}) : WriteThrough{}, blocker.value_or(reason));
    }

    void log(TablePlan& table) {
        set(table, KeyLog{});
        if (const auto blocker = whyNotLogged(table, request_)) set(table, NoFollower{}, *blocker);
    }

    /// No foreign key to a copy that is completed in the cut-over can hold before then.
    void followParents(TablePlan& table) {
        for (const auto& link : table.links) {
            if (link.parent == nullptr || !link.parent->completesInCutOver() || (!table.isCopied() && link.proven))
                continue;
            if (link.parent->isLogged()) {
                log(table);
            } else {
                set(table, NoFollower{},
                    fmt::format("it refers to {}, which is copied under a lock", formula::excerpt(link.key->target)));
            }
        }
    }

    void settleInputs(TablePlan& table) {
        auto derived_tables = derivedTablesOf(table, tables_, diff_, request_);
        if (table.isLogged())
            std::ranges::move(lastDerivedTablesOf(table, request_), std::back_inserter(derived_tables));
        for (const auto& derived : derived_tables) {
            for (const auto& [alias, name] : derived.aliases) {
                settleInput(table, derived, name);
                keepColumnsOf(name, table.isLogged() && alias == table.physical() && readsOneRow(derived));
            }
            if (readsOwnDraws(derived.refresh.copy))
                set(table, NoFollower{}, "its rows refer to each other by keys that are drawn by chance");
            if (table.isLocked() || request_.offline) continue;
            const auto watches = watchesOf(derived, diff_, request_);
            if (watches.blocker) set(table, NoFollower{}, *watches.blocker);
            for (const auto& watch : watches.all)
                keepColumnsOf(watch.table, watch.table == table.physical() && watch.path.empty());
        }
    }

    /// A helper table of another plan's has to be complete before it is read.
    void settleInput(TablePlan& table, const DerivedTable& derived, const std::string& input) {
        for (auto& [number, other] : tables_) {
            const bool is_its = input == other.staging() || (input == other.source() && input != other.physical()) ||
                                isHelperOf(input, HelperRole::Side, request_.run, number);
            if (!is_its || &other == &table || (derived.id == "stage" && input == other.staging())) continue;
            log(other);
            if (other.isLocked())
                set(table, NoFollower{},
                    fmt::format("it reads {}, which is copied under a lock", formula::excerpt(other.to.name)));
        }
    }

    /// A row that is worked out again would draw another key, which its children would then have to follow without end.
    static bool readsOwnDraws(const RowCopy& copy) {
        const auto read = columnsReadOfOtherRows(copy);
        return std::ranges::any_of(copy.columns, [&](const CopiedColumn& each) {
            return read.contains(each.column.name) && each.value && formula::isVolatile(each.value);
        });
    }

    static bool readsOneRow(const DerivedTable& derived) {
        return std::ranges::all_of(derived.aliases, [&](const auto& alias) {
            return alias.first == derived.refresh.copy.source || isHelperTable(alias.second);
        });
    }

    /// Triggers, and a run that is resumed, name a table's columns until the RENAME that ends the cut-over. One that
    /// only gives its rows to logged copies may hide some before; see strategy/native.hpp.
    void keepColumnsOf(const std::string& physical, bool may_drop) {
        for (auto& entry : tables_) {
            auto& table = entry.second;
            const auto is_needed = [&](const std::string& column) {
                return !may_drop || !table.successorOf(column).empty();
            };
            if (!table.isNew() && table.physical() == physical && std::ranges::any_of(table.departing(), is_needed))
                copy(table, read_while_changing);
        }
    }

    static constexpr const char* read_while_changing = "another table's conversion reads it while its columns change";

    TablePlans& tables_;
    const SchemaDiff& diff_;
    const Request& request_;
    bool changed_ = false;
};

void rank(TablePlans& tables) {
    for (auto& entry : tables) entry.second.rank = circular_rank;
    const auto waits = [](const Link& link) {
        return link.old && link.old->cascades() && link.parent != nullptr && link.parent->isCopied() &&
               link.parent->rank == circular_rank;
    };
    for (std::size_t next = 0;;) {
        const auto ready = std::ranges::find_if(tables, [&](const auto& entry) {
            return entry.second.rank == circular_rank && std::ranges::none_of(entry.second.links, waits);
        });
        if (ready == tables.end()) return;
        ready->second.rank = next++;
    }
}

}  // namespace

std::set<std::string> columnsReadOfOtherRows(const RowCopy& copy) {
    std::set<std::string> columns;
    for (const auto& each : copy.columns) {
        if (!each.value) continue;
        for (const auto& field : formula::fieldsOf(each.value)) {
            const auto is_same_row = [](const auto& on) { return on.first == on.second; };
            if (!field.path.empty() && field.path.back().table == copy.target &&
                (field.path.size() > 1 || !std::ranges::all_of(field.path.front().on, is_same_row)))
                columns.insert(field.column);
        }
    }
    return columns;
}

void chooseStrategies(TablePlans& tables, const SchemaDiff& diff, const Request& request) {
    Chooser(tables, diff, request).run();
    rank(tables);
}

}  // namespace remold::migration
