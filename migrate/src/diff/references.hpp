#pragma once

#include "migrate/src/diff/diff.hpp"

// Which old key each foreign key of the new schema holds before it follows its parent.
namespace remold::migration {

/// Gives each table and each origin its references. It follows findRelocations(), since a reference that moves to
/// another table has to follow its parent on the way back too.
void findReferences(SchemaDiff& diff);

/// Whether values of the one type can be taken for keys of the other, with no conversion that could mislead.
bool canHoldKeys(const formula::Type& type, const formula::Type& key);

/// Whether a reference follows this new property.
bool isReferredTo(const schema::Property& property, const SchemaDiff& diff);

/// The table's refs and its @foreign_keys alike. A ref has no `target_columns`: it refers to its target's key.
std::vector<schema::ForeignKey> foreignKeysOf(const schema::Table& table);

/// The properties of `target` that the foreign key refers to.
std::vector<const schema::Property*> referredProperties(const schema::ForeignKey& key, const schema::Table& target);

/// Whether at most one row has any given values in these properties.
bool isUniqueKey(const std::vector<const schema::Property*>& properties, const schema::Table& table);

}  // namespace remold::migration
