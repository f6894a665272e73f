#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "schema/src/model.hpp"

// The tables in which writes record the keys that they have changed, until an indexer has dealt with them.
namespace remold::sql {

class Derivations;

enum class Event : std::uint8_t { Insert, Update, Delete };

/// The first column of a notification table, and its primary key. The key columns of the watched table follow.
inline constexpr std::string_view sequence_column = "_remold_sequence";

struct NotificationTable {
    std::string indexer;  ///< Empty for the built-in one, which keeps computed values current.
    Event event = Event::Insert;
    const schema::Table* subject = nullptr;
    schema::Table table;  ///< zi<indexer id>__<subject>__inserts, __updates or __deletes
};

/// Three for each @indexer of a table, and three for each table that a stored formula reads through a reference.
std::vector<NotificationTable> notificationTables(const schema::Model& model, const Derivations& derivations);
std::vector<NotificationTable> notificationTables(const schema::Model& model);

/// Whether the name has the form of a notification table's.
bool isNotificationName(std::string_view name);

}  // namespace remold::sql
