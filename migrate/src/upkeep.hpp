#pragma once

#include <functional>

#include "migrate/src/journal.hpp"

// Looking at a database between migrations, and dropping what they have kept.
namespace remold::migration {

struct Drift {
    std::string table;
    std::string difference;
};

struct Status {
    std::optional<Run> current;  ///< The migration whose schema the database has.
    std::optional<Run> unfinished;
    std::optional<std::string> runner;  ///< The session that is working on it.
    std::vector<Progress> progress;
    std::vector<Drift> drift;  ///< Not looked for while a run is unfinished.
};

Status status(const Database& database);

std::vector<Run> history(const Database& database);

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
