#pragma once

#include "migrate/src/convert/row_paths.hpp"

// A table that @from fills, where it has had rows before and those were put aside. It is filled anew from today's
// source rows. A value, and whether there is a row at all, is as it was wherever what decides it has not been written
// since. Each function takes the table's origin.
namespace remold::migration {

/// The properties by which a source row finds its earlier row: a unique key that comes from the source row, and any
/// copy of that row's key. Empty if there is no such key, and then each earlier row stands for itself.
std::vector<const schema::Property*> identityOf(const TablePair& table, const SchemaDiff& diff, const Request& request);

/// For such a property that follows a parent: the formulas of that parent's new key, over the source row. Else none.
std::vector<ExprPtr> followedKeyFormulas(const schema::Property& property, const TablePair& table,
                                         const SchemaDiff& diff, const Request& request);

/// The properties that hold a copy of the source row's key.
std::vector<const schema::Property*> copiesOfSourceKey(const TablePair& table);

/// The column of a @distinct table's numbered rows that has one part of an earlier row's key.
std::string earlierKeyColumn(std::size_t place);

/// Nothing if the table has no earlier rows, or no identity.
std::optional<RowPath> pathToEarlierRow(const TablePair& table, const SchemaDiff& diff, const Request& request);

/// Gives a row its earlier value, unless what that comes from has been written since.
void takeEarlierValue(ValueRule& rule, const PropertyPair& pair, const TablePair& table, const SchemaDiff& diff,
                      const Request& request);

/// Which source rows give a row, where the file says `condition`, which can be nullptr.
ExprPtr givesRowAgain(const ExprPtr& condition, const TablePair& table, const SchemaDiff& diff, const Request& request);

/// True in the source rows that are new, or in which anything that the table takes has been written.
ExprPtr isWrittenSince(const TablePair& table, const SchemaDiff& diff, const Request& request);

/// Rows that were put aside in the layout that a table is to have, and that come back as they are.
struct ReturningRows {
    std::string table;
    ExprPtr filter;                              ///< Over those rows; nullptr for all.
    std::map<std::string, std::string> aliases;  ///< The tables that SQL in the filter reads, by their aliases.
};

/// The earlier rows that come back as they are, since no source row stands for them.
std::optional<ReturningRows> unsourcedRows(const TablePair& table, const SchemaDiff& diff, const Request& request);

}  // namespace remold::migration
