#pragma once

#include <optional>
#include <span>
#include <string>

#include "formula/src/syntax/syntax.hpp"
#include "formula/src/types/ir.hpp"

namespace remold::formula {

/// Thrown by a Scope; the binder adds the place.
struct UnknownName {
    std::string reason;
};

/// What the names in a formula mean. This base has none, as for a formula with no table.
class Scope {
public:
    virtual ~Scope() = default;

    /// The value of a name or a path such as category.title. Throws UnknownName.
    virtual ExprPtr resolve(std::span<const std::string> path) const;
    /// As resolve(), for a path that starts with the name of a table whose rows refer to this one: by the ref `via`, or
    /// by their only one. The table's name alone gives that ref. Returns nullptr if the name is a property's, or no
    /// table's.
    virtual ExprPtr resolveRelated(std::span<const std::string> path, const std::string& via) const;

    /// The value of COLUMN(name) and of DATA(key), with the type that the formula names, if it does.
    /// Throws UnknownName where there is no row to read.
    virtual ExprPtr readColumn(const std::string& name, const std::optional<Type>& type) const;
    virtual ExprPtr readData(const std::string& key, const std::optional<Type>& type) const;
};

/// The type of a parameter. It depends on the value's kind alone (and a decimal's digits, and whether a moment has
/// a fraction or text is UTF-8), so a compiled formula serves every call whose parameters have the same types.
Type parameterType(const Value& value);

/// The type that holds every value of a list which is too long for a placeholder each. nullopt for a short list, and
/// for one whose values are not of one sort.
std::optional<Type> longListType(const Value::List& list);

struct BindOptions {
    /// The values of the formula's `?`s. Their number must match.
    std::span<const Value> parameters;
    /// Added to each Parameter's index, so that the formulas of one statement share one list of values.
    std::size_t first_parameter = 0;
    bool allow_aggregates = false;
};

/// Resolves names, checks types and inserts conversions. Throws FormulaError.
ExprPtr bind(const Syntax& syntax, const Source& source, const Scope& scope, const BindOptions& options = {});

/// As bind, for a formula that must be a bool.
ExprPtr bindCondition(const Syntax& syntax, const Source& source, const Scope& scope, const BindOptions& options = {});

}  // namespace remold::formula
