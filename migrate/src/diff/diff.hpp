#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "migrate/src/diff/request.hpp"

// Which table and property of the old schema becomes which of the new. The pointers lead into the Request's schemas.
namespace remold::migration {

/// How a stored property with a formula gets its values.
enum class Recompute : std::uint8_t {
    No,        ///< The old ones are still right, or it has no formula.
    Inline,    ///< In the one backfill, from the new values of its inputs as the old rows give them.
    InRounds,  ///< In rounds, from converted values: it reads itself in other rows, or follows a changing reference.
};

/// Either side is nullptr for a property that is added or dropped.
struct PropertyPair {
    const schema::Property* from = nullptr;
    const schema::Property* to = nullptr;
    bool converts = false;  ///< Its @convert is new, and so acts.
    Recompute recompute = Recompute::No;
    bool by_server = false;  ///< It is new and its @sql_default fills the rows, with values that no plan can foresee.
};

struct TablePair {
    const schema::Table* from = nullptr;
    const schema::Table* to = nullptr;
    const schema::Model* from_model = nullptr;
    std::vector<PropertyPair> properties;  ///< In the new order, then the dropped ones.
    std::string physical;                  ///< Its name on the server until the cut-over.
    bool revived = false;                  ///< A dropped table that a rollback brings back; `from` is `to`.
    bool adopted = false;
    std::optional<std::size_t> subject;  ///< For a notification table, the place in the diff of the table it is about.

    const std::string& name() const { return (to != nullptr ? to : from)->name; }
    /// Whether it is on the server before the migration.
    bool exists() const { return from != nullptr || adopted; }
    /// Throws Error if the new table has no such property.
    const PropertyPair& sourceOf(std::string_view new_property) const;
};

struct SchemaDiff {
    std::vector<TablePair> tables;
    std::map<std::string, std::size_t> by_new_name;
    std::vector<std::shared_ptr<const schema::Table>> notification_tables;  ///< No schema holds these.

    const TablePair& sourceOf(const std::string& new_table) const { return tables[by_new_name.at(new_table)]; }
};

/// Throws SchemaError for a @rename that cannot be meant.
SchemaDiff diff(const Request& request);

}  // namespace remold::migration
