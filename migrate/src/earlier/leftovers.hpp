#pragma once

#include "migrate/src/server/run_context.hpp"

namespace remold::migration {

/// Finds in the server's catalog what an earlier release has made for one run, by the names that it gave.
class Leftovers {
public:
    using Names = std::set<std::string>;

    Leftovers(RunContext& context, std::uint64_t run) : context_(context), run_(run) {}

    /// All are empty for a table that does not exist.
    Names columns(const std::string& table);
    Names indexes(const std::string& table);
    Names triggers(const std::string& table);
    Names constraints(const std::string& table, const std::string& database = "");

    /// The run's helper tables that are not kept after it.
    Names temporaryTables();
    /// Whether a trigger or foreign key of that name is one of the run's.
    bool isHelper(const std::string& name) const;

    /// Runs those parts of a statement that have yet to take effect. The plan's own helper foreign keys are left out,
    /// and a table that gets a foreign key loses the run's in the same ALTER.
    void apply(Ddl ddl);
    /// The same for the constraints of an ALTER that is not run yet. `present` are the table's, and follow the ALTER.
    Clauses pendingConstraints(const Clauses& clauses, Names& present) const;

    /// In this database only.
    void dropHelperForeignKeys(const std::function<bool(const std::string& table)>& of);
    void dropHelperTriggers();

private:
    Names namesIn(std::string_view view, std::string_view column, const std::string& table,
                  const std::string& database);
    Clauses pendingClauses(const Ddl& ddl);
    void execute(const Ddl& ddl);

    RunContext& context_;
    std::uint64_t run_;
};

}  // namespace remold::migration
