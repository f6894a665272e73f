#pragma once

#include <span>

#include "migrate/src/server/journal.hpp"

// Schema files that are numbered, and so have an order.
namespace remold::migration {

/// The name under which a run records its schema: the file's, without its folder.
std::string sourceName(const Schema& schema);

/// The versions that come after the stored schema, which was read from `source`.
/// Throws Error if the database is at none of them, or at a later one.
std::span<const Schema> pendingVersions(std::span<const Schema> versions, const Schema& stored,
                                        const std::string& source);

/// Whether `name` is surely an earlier file of the same numbered series as `source`. The digits of a commit's hash are
/// no such number.
bool isOlder(const std::string& name, const std::string& source);
/// Throws Error if the schema's file isOlder(), or has a lower number and was applied earlier.
void refuseOlder(const Schema& schema, const std::string& source, const std::vector<Run>& runs);

/// By the files' names. Comments and layout make no difference to a checksum.
std::map<std::string, std::string> checksumsOf(std::span<const Schema> versions);

struct AppliedVersions {
    std::map<std::string, std::string> checksums;
    /// Whether it also has the versions that changed nothing, and those before the one that the database began at.
    bool complete = false;
};

/// What the migrations that are in force have recorded of the series.
AppliedVersions appliedVersions(std::span<const Schema> versions, const std::vector<Run>& runs, Journal& journal);

/// Throws Error for a version that has been edited since it was applied, or has arrived after a later one was.
void requireAsApplied(std::span<const Schema> versions, const AppliedVersions& applied);

}  // namespace remold::migration
