#pragma once

#include <algorithm>
#include <span>
#include <string>
#include <vector>

#include "query/src/compile/request.hpp"
#include "schema/src/model.hpp"

// Finding and locking rows by lists of keys. Only keys pass through the client; values are worked out in the server.
namespace remold::sql {

using Key = std::vector<Value>;
using Keys = std::vector<Key>;
using KeySpan = std::span<const Key>;

/// The most keys that one statement names.
inline constexpr std::size_t batch_keys = 500;

template <class Work>
void inBatches(KeySpan keys, const Work& work, std::size_t size = batch_keys) {
    for (std::size_t i = 0; i < keys.size(); i += size) work(keys.subspan(i, std::min(size, keys.size() - i)));
}

std::vector<formula::ExprPtr> keyColumns(const schema::Table& table);

/// A condition, with the values of its parameters. These are pointers into the keys that the filter was made from.
struct Filter {
    formula::ExprPtr condition;  ///< nullptr for all rows.
    Parameters parameters;
};

/// The condition that `columns` equal one of `keys`, which must not be empty. Its parameters come after `earlier`.
Filter among(const std::vector<formula::ExprPtr>& columns, KeySpan keys, Parameters earlier = {});

/// AND or OR of one or more conditions.
formula::ExprPtr joined(formula::Op op, std::vector<formula::ExprPtr> conditions);

// A locking read sees the latest rows, however old its transaction is.
inline constexpr std::string_view shared_lock = " LOCK IN SHARE MODE";
inline constexpr std::string_view exclusive_lock = " FOR UPDATE";

/// `tail` ends the statement: an order, a limit, a lock.
Keys selectRows(Connection& connection, const std::string& table, const std::vector<formula::ExprPtr>& columns,
                const Filter& filter, std::string_view tail);
/// `from` writes the rest of the statement, after the columns.
Keys selectRows(Connection& connection, const std::string& table, const std::vector<formula::ExprPtr>& columns,
                const Parameters& parameters, const std::function<std::string(SqlWriter&)>& from);

/// Executes SQL built from SqlWriter expressions, after turning their parameter markers into placeholders.
Outcome run(Connection& connection, const std::string& sql, const Parameters& parameters);

/// A string that is equal only for keys that are equal byte for byte.
std::string identityOf(const Key& key);
void removeRepeats(Keys& keys);

/// A value as a message shows it.
std::string shownValue(const Value& value);
/// " in the row with id 7", for a row that starts with the table's key.
std::string placeOf(const schema::Table& table, const Key& row);

}  // namespace remold::sql
