#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <remold/formula/value.hpp>

namespace remold {

/// One thing that differs between two schemas.
struct Change {
    enum class Action : std::uint8_t { Create, Alter, Drop };

    std::string table;
    std::string property;  ///< Empty for a change to the table as a whole.
    Action action = Action::Alter;
    std::string summary;  ///< "Changing type: string -> int"
    std::string version;  ///< In a series of versions, the file that makes the change. Likewise in the structs below.
};

/// A row that shows a loss or a violation.
struct Sample {
    std::vector<std::pair<std::string, Value>> key;  ///< The key's properties, with their values.
    Value old_value;
    Value new_value;
};

struct Loss {
    std::string table;
    std::string property;  ///< Empty for a dropped table.
    std::string kind;      ///< unconvertible, filled, clamped, rounded, truncated or dropped.
    std::uint64_t rows = 0;
    std::vector<Sample> samples;
    std::string advice;  ///< How to avoid the loss.
    std::string version;
};

struct Violation {
    std::string table;
    std::string property;  ///< Several are joined by ", ".
    std::string rule;      ///< select, check, unique or reference; or online, under `require_online`.
    std::uint64_t rows = 0;
    std::vector<Sample> samples;
    std::string detail;  ///< The rule as the schema spells it.
    std::string advice;
    std::string version;
};

/// How a property gets its new values.
struct Conversion {
    std::string property;
    std::string formula;  ///< Written over the old row, so it can be tried in the REPL before migrating.
};

/// What changing one table means for the application.
struct TableImpact {
    enum class Mode : std::uint8_t {
        Instant,   ///< No row is rewritten.
        Online,    ///< Rows are read or rewritten while writes continue.
        Blocking,  ///< Writes wait for work that grows with the table.
    };

    std::string table;
    Mode mode = Mode::Instant;
    std::optional<std::uint64_t> rows;  ///< Known where the rows had to be read anyway.
    std::vector<Conversion> conversions;
    std::vector<std::string> notes;
    std::string version;
    /// An estimate of the free disk that the run needs for this table, besides the values that it keeps and the binary
    /// log.
    std::uint64_t disk_bytes = 0;
};

/// What a migration would do, or did.
struct Report {
    std::vector<Change> changes;
    std::vector<Loss> losses;
    std::vector<Violation> violations;
    std::vector<TableImpact> tables;
    std::vector<std::string> notes;
    std::vector<std::string> statements;  ///< From plan() only: the SQL, with a comment before each step.

    /// With MigrateOptions::prepare: the run has stopped before its cut-over, and its copies follow the writes.
    bool prepared = false;

    /// For a person: indented by table, property and attribute, and safe to print on a terminal.
    std::string text() const;
    /// One JSON document, as the command prints it.
    std::string json() const;
};

}  // namespace remold
