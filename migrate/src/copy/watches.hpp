#pragma once

#include "migrate/src/steps/plan.hpp"
#include "migrate/src/strategy/derived_tables.hpp"

// The triggers that fill change logs. A write to any table that a derived one reads notes the keys of the source rows
// that it bears on. Cascades fire no trigger, so the table in which one starts notes the rows that it is going to
// reach.
namespace remold::migration {

/// One reason for a table's triggers to write to a log.
struct Watch {
    std::string table;
    std::vector<formula::Join> path;    ///< To it, from a row of the log's source. Empty for that source itself.
    std::set<std::string> columns;      ///< Those whose change counts. Empty for any.
    std::optional<ForeignKey> cascade;  ///< Set if it is only this foreign key to it that matters.
};

struct Watches {
    std::vector<Watch> all;
    std::optional<std::string> blocker;  ///< Why triggers cannot see every change that matters.
};

Watches watchesOf(const DerivedTable& derived, const SchemaDiff& diff, const Request& request);

/// Collects what each table's triggers have to do, and then makes one for each event.
class WatchTriggers {
public:
    WatchTriggers(const SchemaDiff& diff, const TablePlans& tables, const Request& request)
        : diff_(diff), tables_(tables), request_(request) {}

    void watch(const Watch& watch, const ChangeLog& log);
    /// Has each write to the table open the rename barrier; see run/hand_over.hpp.
    void holdAtBarrier(const std::string& table) { held_at_barrier_.insert(table); }

    /// The steps that create the triggers and drop them, and the locks that the cut-over takes on their tables.
    PlanPart steps() const;

private:
    /// A table, BEFORE or AFTER, and an event.
    using Slot = std::tuple<std::string, std::string, std::string>;

    PlanPart trigger(const Slot& slot, const std::string& role, const std::string& body, Stage stage) const;
    PlanPart renameBarrier() const;

    const SchemaDiff& diff_;
    const TablePlans& tables_;
    const Request& request_;
    std::map<Slot, std::set<std::string>> statements_;
    std::set<std::string> held_at_barrier_;
};

}  // namespace remold::migration
