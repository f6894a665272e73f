#pragma once

#include <functional>

#include "migrate/src/server/journal.hpp"

// Listing and dropping the old values that runs have kept: `remold losses` and `remold prune`.
namespace remold::migration {

/// One old value, or with no property a whole dropped table.
struct Kept {
    std::uint64_t run = 0;
    std::string table;
    std::string property;
    std::string kind;  ///< A kind of loss, or "respelled".
    std::string storage;
    Sample row;
    std::uint64_t rows = 1;
};

/// Streams them, oldest run first, until `visit` returns false. An empty table or property stands for all.
void eachKept(const Database& database, const std::string& table, const std::string& property,
              const std::function<bool(const Kept&)>& visit);

struct Pruning {
    std::vector<Kept> kept;         ///< One a property, with its number of rows.
    std::vector<Run> irreversible;  ///< The migrations that can be rolled back now, and could not afterwards.
};

/// Drops all that is kept, if `confirm` agrees. It is not asked where there is nothing.
void prune(const Database& database, const std::function<bool(const Pruning&)>& confirm);

}  // namespace remold::migration
