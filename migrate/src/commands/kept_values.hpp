#pragma once

#include <functional>

#include "migrate/src/server/journal.hpp"

// Listing and dropping the old values that runs have kept: `remold losses` and `remold prune`.
namespace remold::migration {

/// One kept old value, or a whole dropped table if `property` is empty.
struct Kept {
    std::uint64_t run = 0;
    std::string table;
    std::string property;
    std::string kind;  ///< A kind of loss, or "respelled".
    std::string storage;
    Sample row;
    std::uint64_t rows = 1;
};

/// Streams the kept values, oldest run first, until `visit` returns false. An empty table or property matches all.
void eachKept(const Database& database, const std::string& table, const std::string& property,
              const std::function<bool(const Kept&)>& visit);

struct Pruning {
    std::vector<Kept> kept;         ///< One entry for each property or dropped table, with its row count.
    std::vector<Run> irreversible;  ///< The migrations that can be rolled back now, and could not afterwards.
};

/// Drops all kept values and tables if `confirm` returns true. `confirm` is not called if nothing is kept.
void prune(const Database& database, const std::function<bool(const Pruning&)>& confirm);

}  // namespace remold::migration
