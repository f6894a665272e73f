#pragma once

#include "migrate/src/convert/side_tables.hpp"
#include "migrate/src/table/layout.hpp"

// Finding a row of another table by values that are worked out over an old row. A join compares columns, so where the
// values are more than that, they go into a side table first.
namespace remold::migration {

struct RowPath {
    std::vector<formula::Join> joins;
    /// Unset if the joins start at columns of the old row.
    std::optional<SideTable> side;
    std::vector<std::pair<Column, ExprPtr>> side_values;

    ExprPtr isFound() const;
};

/// A property of the other table, and the value that it has to have.
using SoughtValue = std::pair<const schema::Property*, ExprPtr>;

/// `role` tells the paths of one table apart.
RowPath pathByValues(const std::string& target, const std::vector<SoughtValue>& sought, std::string_view role,
                     const TablePair& table, const Request& request);

/// From a row to the part that was split off it.
RowPath pathToPart(const source::Part& part, const TablePair& table, const SchemaDiff& diff, const Request& request);

/// What the part at the end of `path` gives back for a property; NULL where there is no part. `file` has the part.
ExprPtr valueInPart(const source::Part& part, const std::vector<formula::Join>& path, const schema::Model& file);

/// Text in the collation of the property's column, so that the two can be compared; any other value as it is.
ExprPtr collatedLike(const ExprPtr& value, const schema::Property& property);
/// Whether that column would take the two for equal. NULL if either is.
ExprPtr equalAs(const schema::Property& property, const ExprPtr& a, const ExprPtr& b);

/// The value in the property's type; NULL where that could not hold it.
ExprPtr exactlyAs(const ExprPtr& value, const schema::Property& property);

}  // namespace remold::migration
