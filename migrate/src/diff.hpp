#pragma once

#include <string>
#include <vector>

#include "migrate/src/request.hpp"

// Which table and property of the old schema becomes which of the new. The pointers lead into the Request's schemas.
namespace remold::migration {

/// Either side is nullptr for a property that is added or dropped.
struct PropertyPair {
    const schema::Property* from = nullptr;
    const schema::Property* to = nullptr;
    bool converts = false;  ///< Its @convert is new, and so acts.
};

struct TablePair {
    const schema::Table* from = nullptr;
    const schema::Table* to = nullptr;
    const schema::Model* from_model = nullptr;
    std::vector<PropertyPair> properties;  ///< In the new order, then the dropped ones.
    std::string physical;                  ///< Its name on the server until the swap.
    bool revived = false;                  ///< A dropped table that a rollback brings back; `from` is `to`.
    bool adopted = false;

    const std::string& name() const { return (to != nullptr ? to : from)->name; }
    /// Throws Error if the new table has no such property.
    const PropertyPair& sourceOf(std::string_view new_property) const;
};

struct SchemaDiff {
    std::vector<TablePair> tables;
    std::map<std::string, std::size_t> by_new_name;

    const TablePair& sourceOf(const std::string& new_table) const { return tables[by_new_name.at(new_table)]; }
};

/// Throws SchemaError for a @rename that cannot be meant.
SchemaDiff diff(const Request& request);

}  // namespace remold::migration
