#pragma once

#include <optional>
#include <set>
#include <vector>

#include "query/src/compile/assignment.hpp"

// What the stored formulas of a schema read, and so what a change can put out of date.
namespace remold::sql {

using Properties = std::set<const schema::Property*>;

/// A reference, as a step from a row of `table` to another row.
struct Hop {
    const schema::Table* table = nullptr;
    const schema::Property* reference = nullptr;
    bool operator==(const Hop&) const = default;
};

/// A stored value that a formula reads.
struct Input {
    std::vector<Hop> hops;  ///< Empty for the formula's own row.
    const schema::Table* table = nullptr;
    const schema::Property* property = nullptr;  ///< nullptr if any write to the row may change the value.
};

/// A @computed or @overridable property.
struct Derived {
    const schema::Table* table = nullptr;
    const schema::Property* property = nullptr;
    formula::ExprPtr formula;
    std::vector<Input> inputs;  ///< Includes the references followed to reach each value.

    bool readsOtherRows() const;
};

using DerivedList = std::vector<const Derived*>;

/// Properties that depend on their own values in other rows, such as a path built from the parent's path. They can be
/// computed only if following `hops` from a row never leads back to it.
struct Recursion {
    Properties properties;
    std::vector<Hop> hops;
    std::string name;  ///< Of one of the properties.
};

/// The dependency graph of a schema's stored formulas. It points into the model, which must outlive it.
class Derivations {
public:
    explicit Derivations(const schema::Model& model);

    /// In dependency order: each comes after the derived properties that it reads in its own row.
    const std::vector<Derived>& all() const { return derived_; }
    const std::vector<Recursion>& recursions() const { return recursions_; }

    DerivedList of(const schema::Table& table) const;
    /// The derived properties that are in `changed`, or that read one of `changed` in the same row, even indirectly.
    DerivedList affectedBy(const schema::Table& table, Properties changed) const;

    /// Whether any formula reads the table through a reference. The second form counts only reads of `properties`.
    bool isWatched(const schema::Table& table) const;
    bool isWatched(const schema::Table& table, const Properties& properties) const;

private:
    void add(const schema::Model& model, const schema::Table& table, const schema::Property& property);
    void findRecursions();

    std::vector<Derived> derived_;
    std::vector<Recursion> recursions_;
};

bool isDerived(const schema::Property& property);

/// The table and property that `field` reads, in a formula over `table`. The property is nullptr if there is none.
Input inputOf(const schema::Model& model, const schema::Table& table, const formula::Field& field);

/// The property's stored value, in the row at the end of `path`.
formula::ExprPtr storedValue(const schema::Property& property, std::vector<formula::Join> path = {});
std::vector<formula::Join> pathOf(const schema::Model& model, std::span<const Hop> hops);

/// Whether `_overrides` names the property. Never NULL.
formula::ExprPtr isOverridden(const std::string& property);

/// `formula` as it will read once the row has these values.
formula::ExprPtr withValues(const formula::ExprPtr& formula, const std::vector<Assignment>& values);

/// `value`, with NULL replaced by the type's falsy value if the property is required. The NULL can arise when a row's
/// `_data` lacks a required key.
formula::ExprPtr fitToStore(const formula::ExprPtr& value, const schema::Property& property);

/// The assignment that keeps `derived` current in a statement that writes `values`: its override if it has one, or else
/// its formula. Empty if that statement cannot compute it.
std::optional<Assignment> dueAfter(const Derived& derived, const std::vector<Assignment>& values);

/// Whether a formula is still small enough to send after others were inlined in it. Each level can double its size.
bool isCompact(const formula::ExprPtr& formula);

}  // namespace remold::sql
