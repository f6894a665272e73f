#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "migrate/src/diff/request.hpp"

// Which table and property of the old schema becomes which of the new. The pointers lead into the Request's schemas.
namespace remold::migration {

/// Whether and how the migration recomputes a stored property that has a formula.
enum class Recompute : std::uint8_t {
    No,      ///< The old values are still right, or there is no formula.
    Inline,  ///< In the table's one backfill, with the inputs' new values worked out from the old rows.
    /// In repeated backfills over the converted values: needed when the formula reads its own property in other rows,
    /// or follows a reference that changes.
    InRounds,
};

/// Either side is nullptr for a property that is added or dropped.
struct PropertyPair {
    const schema::Property* from = nullptr;
    const schema::Property* to = nullptr;
    /// A formula gives its values: its @convert, which is new in this schema, or in a rollback `revert`.
    bool converts = false;
    Recompute recompute = Recompute::No;
    /// A new property that the server fills from its @sql_default, with values that the planner cannot predict.
    bool by_server = false;
    /// The part of a new @revert that names the property as it was before the migration: `from`, or in a rollback `to`.
    const schema::Assignment* revert = nullptr;
    bool undoes_convert = false;  ///< In a rollback: the migration applied the @convert of `from`.
};

struct TablePair {
    const schema::Table* from = nullptr;
    const schema::Table* to = nullptr;
    const schema::Model* from_model = nullptr;
    std::vector<PropertyPair> properties;  ///< In the new order, then the dropped ones.
    std::string physical;                  ///< The table's name on the server until the cut-over.
    bool revived = false;                  ///< A dropped table that a rollback or a redo brings back; `from` is `to`.
    bool adopted = false;
    /// For a notification table: the index in SchemaDiff::tables of the table whose changed rows it lists.
    std::optional<std::size_t> subject;

    const std::string& name() const { return (to != nullptr ? to : from)->name; }
    /// Whether the table is on the server before the migration.
    bool exists() const { return from != nullptr || adopted; }
    /// Throws Error if the new table has no such property.
    const PropertyPair& sourceOf(std::string_view new_property) const;
};

struct SchemaDiff {
    std::vector<TablePair> tables;
    std::map<std::string, std::size_t> by_new_name;
    std::vector<std::shared_ptr<const schema::Table>> notification_tables;  ///< Owned here, as no schema has them.

    const TablePair& sourceOf(const std::string& new_table) const { return tables[by_new_name.at(new_table)]; }
};

/// Throws SchemaError for a @rename that must be a mistake, as its source is renamed twice or looks misspelt, and for a
/// @revert that names no property which it could bring back.
SchemaDiff diff(const Request& request);

}  // namespace remold::migration
