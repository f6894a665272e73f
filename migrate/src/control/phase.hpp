#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

namespace remold::migration {

/// What a run is doing, or was doing when it was cut off. `remold status` calls this its state.
enum class Phase : std::uint8_t {
    Planning,    ///< It is not in the journal yet.
    Copying,     ///< Filling the copies, and bringing them into step.
    Validating,  ///< Building unique indexes, and checking the new rules.
    Prepared,    ///< Stopped before the cut-over, on request.
    Swapping,    ///< In the cut-over, up to its point of no return.
    Altering,    ///< Past that point, altering tables in place.
    CleaningUp,  ///< The new schema is stored. Old values are being kept, and helpers dropped.
    Done,
    Undoing,
    Undone,
};

inline std::string phaseName(Phase phase) {
    constexpr auto names = std::to_array<std::string_view>({"planning", "copying", "validating", "prepared", "swapping",
                                                            "altering", "cleaning up", "done", "undoing", "undone"});
    return std::string(names.at(static_cast<std::size_t>(phase)));
}

constexpr bool isBeforeReturn(Phase phase) {
    return phase <= Phase::Swapping;
}

}  // namespace remold::migration
