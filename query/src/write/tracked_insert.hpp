#pragma once

#include "query/src/computed/recompute.hpp"

// New rows are inserted with placeholders for their computed values. An UPDATE then computes those for many rows at
// once, when the generated keys are known. If a constraint might refuse a placeholder, foresee() is used first.
namespace remold::sql {

/// Whether a unique index, a foreign key or a rule may constrain a computed property of the table.
bool constrainsDerived(Session& session, const schema::Table& table);

/// Fills in the computed values of a row before it is inserted. `row` and `given` have an entry for each property of
/// the table. An auto-increment key that is yet to be generated is guessed as MAX + 1.
void foresee(Session& session, const schema::Table& table, std::vector<Value>& row, const std::vector<bool>& given);

/// Collects the keys of inserted rows, generated ones included, for afterInsert.
class NewRows {
public:
    NewRows(Session& session, const schema::Table& table) : session_(session), table_(table) {}

    /// Whether `row` can join the pending INSERT. Generated keys can be deduced from the first only if the statement
    /// generates all of its keys.
    bool canShareStatement(const std::vector<Value>& row) const;
    void add(const std::vector<Value>& row);
    /// Takes the outcome of a statement that has inserted the next rows.
    void sent(const Outcome& outcome);
    /// Runs afterInsert for the rows. Call it once all that were added have been sent.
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
