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
    const schema::Property* property = nullptr;  ///< nullptr where any write to the row may change it.
};

/// A @computed or @overridable property.
struct Derived {
    const schema::Table* table = nullptr;
    const schema::Property* property = nullptr;
    formula::ExprPtr formula;
    std::vector<Input> inputs;  ///< With the references on the way to each.

    bool readsOtherRows() const;
};

using DerivedList = std::vector<const Derived*>;

/// Properties that depend on themselves in other rows. They have values only if the hops never lead in a circle.
struct Recursion {
    Properties properties;
    std::vector<Hop> hops;
    std::string name;  ///< Of one of the properties.
};

/// It points into the model.
class Derivations {
public:
    explicit Derivations(const schema::Model& model);

    /// Each comes after those that it reads in its own row.
    const std::vector<Derived>& all() const { return derived_; }
    const std::vector<Recursion>& recursions() const { return recursions_; }

    DerivedList of(const schema::Table& table) const;
    /// Those among `changed`, and those that read any of them in the same row, however indirectly.
    DerivedList affectedBy(const schema::Table& table, Properties changed) const;

    /// Whether a formula reads the table through a reference; and any of these properties of it.
    bool isWatched(const schema::Table& table) const;
    bool isWatched(const schema::Table& table, const Properties& properties) const;

private:
    void add(const schema::Model& model, const schema::Table& table, const schema::Property& property);
    void findRecursions();

    std::vector<Derived> derived_;
    std::vector<Recursion> recursions_;
};

bool isDerived(const schema::Property& property);

/// Where a field of a formula over `table` leads. Its property is nullptr if the schema has none there.
Input inputOf(const schema::Model& model, const schema::Table& table, const formula::Field& field);

/// The property's stored value, in the row at the end of `path`.
formula::ExprPtr storedValue(const schema::Property& property, std::vector<formula::Join> path = {});
std::vector<formula::Join> pathOf(const schema::Model& model, std::span<const Hop> hops);

/// Whether `_overrides` names the property. Never NULL.
formula::ExprPtr isOverridden(const std::string& property);

/// `formula` as it will read once the row has these values.
formula::ExprPtr withValues(const formula::ExprPtr& formula, const std::vector<Assignment>& values);

/// `value`, or the falsy value where the property is required and a row that lacks a required key makes it NULL.
formula::ExprPtr fitToStore(const formula::ExprPtr& value, const schema::Property& property);

/// What the property has to hold once the row has these values: its override, or else its formula.
/// Nothing if that cannot be worked out in the statement that writes them.
std::optional<Assignment> dueAfter(const Derived& derived, const std::vector<Assignment>& values);

/// Whether a formula has stayed of a size to send, with others written out in it. They can double it at each level.
bool isCompact(const formula::ExprPtr& formula);

}  // namespace remold::sql
