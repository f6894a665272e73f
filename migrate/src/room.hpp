#pragma once

#include "migrate/src/plan.hpp"
#include "migrate/src/table_plan.hpp"

// A row that grows makes InnoDB rearrange or split its page, which costs several times what an update in place does.
// So a large table is rebuilt before it is converted, with stand-ins in its shadows that take the room of their values.
namespace remold::migration {

enum class Room : std::uint8_t {
    None,
    WhenAdding,     ///< The ALTER that adds the shadows rebuilds the table.
    WhenRequiring,  ///< The rebuild for NOT NULL, which is due anyway, comes as soon as the NULLs are filled.
};

/// The table, for the survey to measure its shadows and to see whether a copy can replace it. Nothing where neither
/// would help.
std::optional<LargeTable> asLargeTable(const TablePlan& table, const Request& request);

/// Unless it returns None, it has made the stand-ins the defaults of the shadows.
Room makeRoom(TablePlan& table, const Request& request);

/// Whether to write the shadows once before there are triggers, which cost more for each row than the write does even
/// where they do nothing. The pass that follows them then writes only the rows that have changed meanwhile.
bool getsHeadStart(const TablePlan& table, Room room, const Request& request);

/// The condition for that second pass.
ExprPtr hasStaleShadow(const TablePlan& table);

/// For Room::WhenRequiring: a pass that keeps the old values before there are new ones, and so can run on the cores
/// that the rebuild leaves idle. Nothing unless all of them can be foreseen.
std::optional<Pass> earlyKeepPass(TablePlan table, const sql::Dialect& dialect);

}  // namespace remold::migration
