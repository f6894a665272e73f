#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "migrate/src/diff/request.hpp"
#include "schema/src/model.hpp"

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

/// Where a migration has put the values of a property in another table, so that a rollback finds them there. The
/// pointers lead into the schema after the migration.
struct Relocation {
    const schema::Table* table = nullptr;
    const schema::Property* property = nullptr;
    const schema::Property* reference = nullptr;  ///< The ref with the @lookup; nullptr for a table that is split off.
    formula::Join to_part;                        ///< For that: from the rest of a row to its part.
    const schema::Assignment* revert = nullptr;   ///< Gives the old value from that part, if it was converted.

    bool isSplit() const { return reference == nullptr; }
};

/// Either side is nullptr for a property that is added or dropped.
struct PropertyPair {
    const schema::Property* from = nullptr;
    const schema::Property* to = nullptr;
    /// A formula gives its values: its @convert or @lookup, which is new in this schema; or in a rollback `revert` or
    /// `relocation`.
    bool converts = false;
    Recompute recompute = Recompute::No;
    /// A new property that the server fills from its @sql_default, with values that the planner cannot predict.
    bool by_server = false;
    // These two are about the property as it was before the migration: `from`, or in a rollback `to`.
    const schema::Assignment* revert = nullptr;  ///< The part of a new @revert that names it.
    std::optional<Relocation> relocation;
    bool undoes_convert = false;  ///< In a rollback: the migration applied the @convert or @lookup of `from`.

    /// Whether its values come from the old row, and so tell the rows of a @distinct table apart.
    bool readsOldRow() const { return from != nullptr || converts; }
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
    std::size_t number = 0;  ///< Its own index there.

    /// For a new table that @from fills: the old table whose rows it takes, paired with it as if it became that.
    std::shared_ptr<TablePair> origin;
    bool is_origin = false;  ///< This is such a pair.
    /// In an origin that has a part of each old row, and that row's key: what becomes of the rest.
    std::shared_ptr<const TablePair> split_from;
    /// In a redo's origin: from an old row, or a numbered different one, to the row that the rollback has put aside.
    std::optional<formula::Join> earlier;
    bool drops_rows = false;                         ///< Its @drop_rows is new.
    std::vector<const schema::Index*> deduplicated;  ///< Its unique indexes whose @keep_first is new.

    const std::string& name() const { return (to != nullptr ? to : from)->name; }
    /// Whether the table is on the server before the migration.
    bool exists() const { return from != nullptr || adopted; }
    /// The pair from whose `from` the new table gets its rows.
    const TablePair& filling() const { return origin ? *origin : *this; }
    bool isDistinct() const { return is_origin && to->origin->distinct; }
    bool losesRows() const { return drops_rows || !deduplicated.empty(); }
    /// Throws Error if the new table has no such property.
    const PropertyPair& sourceOf(std::string_view new_property) const;
};

struct SchemaDiff {
    std::vector<TablePair> tables;
    std::map<std::string, std::size_t> by_new_name;
    std::vector<std::shared_ptr<const schema::Table>> own_tables;  ///< Those that no schema has.
    std::vector<std::string> notes;                                ///< On instructions that cannot act.

    const TablePair& sourceOf(const std::string& new_table) const { return tables[by_new_name.at(new_table)]; }
};

/// The one of `pairs` whose old property the @revert names. Throws SchemaError if the old table has none such.
PropertyPair& pairNamedBy(const schema::Assignment& revert, const schema::Table& old_table,
                          std::vector<PropertyPair>& pairs, const schema::Model& file);

/// The name under which a dropped table is put aside.
std::string droppedName(const TablePair& table, const Request& request);

/// Throws SchemaError for an instruction that must be a mistake: a @rename whose source is renamed twice or looks
/// misspelt, a @revert that names no property which it could bring back, or a @convert with nothing to read from while
/// its source is dropped.
SchemaDiff diff(const Request& request);

}  // namespace remold::migration
