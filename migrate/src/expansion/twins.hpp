#pragma once

#include "migrate/src/diff/diff.hpp"

// How the properties of one table's old and new layout can stand side by side. All of this reads the mapping of the
// whole change.
namespace remold::migration {

/// Old and new properties that follow from each other. A write is judged for each such group alone, so that what it has
/// not touched stays as it is.
struct Twins {
    std::vector<const schema::Property*> olds;  ///< Empty for a new property that only an INSERT fills.
    std::vector<const schema::Property*> news;
};

/// Whether both layouts know it by one name, so that there can be only one of it.
bool isShared(const PropertyPair& pair);
/// Whether the application writes it.
bool isWritten(const schema::Property* property);
/// Whether an INSERT has to name it.
bool isDemanded(const schema::Property& property);

/// Whether one of these new properties is NULL or numbered in the rows that the old code inserts, so that no unique
/// index or foreign key on them can refuse such a row.
bool isLeftOutByOldCode(const std::vector<std::string>& properties, const TablePair& table);

/// The old properties that a new one is worked out from. Anything else that its formula reads is a nullptr.
std::vector<const schema::Property*> inputsOf(const PropertyPair& pair, const TablePair& table,
                                              const Opposite& mapping);
/// The same for the way back: the new properties that an old one is worked out from.
std::vector<const schema::Property*> backInputsOf(const PropertyPair& pair, const TablePair& table,
                                                  const Opposite& mapping);

std::vector<Twins> twinsOf(const TablePair& table, const Opposite& whole);

/// The new properties whose formulas fill the rows that are there, and no later ones. They may be left out by the new
/// code too, so no trigger can tell that a row is the old code's.
std::vector<const schema::Property*> filledOnce(const TablePair& table, const Opposite& whole);

/// Whether `wide` can take the place of `narrow`, and hold each of its values other than NULL with the same meaning.
bool holdsAllOf(const schema::Property& wide, const schema::Property& narrow);
/// Whether code that is written for one type reads the other as the same kind of thing.
bool isSameKind(const formula::Type& a, const formula::Type& b);

}  // namespace remold::migration
