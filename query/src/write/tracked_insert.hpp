#pragma once

#include "query/src/computed/recompute.hpp"

// New rows get their computed values in a statement of their own, for many rows at once and with the generated keys
// known. Until then they hold stand-ins, unless a constraint might refuse those.
namespace remold::sql {

/// Whether an index, a reference or a rule looks at a computed property of the table.
bool constrainsDerived(Session& session, const schema::Table& table);

/// Works out the computed values of a row that is not there yet. `row` and `given` go by the table's properties.
/// For a key that the server has yet to generate, it takes the likely one.
void foresee(Session& session, const schema::Table& table, std::vector<Value>& row, const std::vector<bool>& given);

/// Learns the keys of the rows that are inserted.
class NewRows {
public:
    NewRows(Session& session, const schema::Table& table) : session_(session), table_(table) {}

    /// Generated keys are evenly spaced only in a statement that generates them all.
    bool canShareStatement(const std::vector<Value>& row) const;
    void add(const std::vector<Value>& row);
    /// Takes the outcome of a statement that has inserted the next rows.
    void sent(const Outcome& outcome);
    /// Once all are sent.
    void followUp();

private:
    bool generatesKey(const std::vector<Value>& row) const;

    Session& session_;
    const schema::Table& table_;
    Keys keys_;
    std::size_t sent_ = 0;
    bool generating_ = false;
};

}  // namespace remold::sql
