#pragma once

#include <functional>

#include "tests_migrations/migration_fixture.hpp"

// One migration with a part of every kind, for the tests that disturb it.
namespace remold::testing {

inline const std::string old_shop = R"(
table makers {
    code: string? @explicit
    sales: int @explicit @default(0)
}
table products {
    sku: string @explicit @length(20)
    color: string? @explicit
    size: string?
    weight: int?
    stock: int? @explicit
    note: string? @explicit
    label: string? @explicit
    maker_number: int? @explicit @unsigned
}
table leaflets {}
)";

inline const std::string new_shop = R"(
table makers {
    code: int? @explicit
    sales: int @explicit @default(0)
}
table products {
    sku: string @explicit @length(20) @unique
    color: int? @explicit @check(color < 1000000)
    size: int?
    weight: int? @explicit
    stock: int @explicit
    name: string? @explicit @rename(label)
    maker: ref(makers)? @convert(maker_number)
}
)";

/// In the statement that records that the second trigger of `products` exists.
inline const std::string among_triggers = "_1_convert_insert', true";

struct ShopFixture : MigrationFixture {
    /// Creates `old_shop` with eight makers, and products whose ids start at 1.
    void stock(int products);

    bool hasColumn(const std::string& table, const std::string& column);
    /// Structure, rows and leftovers.
    std::string everything() { return structure() + "\n" + rows() + leftovers(); }
    std::string lastState() { return text("SELECT state FROM _remold_runs ORDER BY id DESC LIMIT 1"); }

    /// From now on, calls `action` after each statement that a run sends, on the thread that sent it.
    void afterEachStatement(std::function<void(const std::string&)> action);
    /// Calls it once, after the first statement that holds `part`.
    void after(std::string part, std::function<void()> action);
    /// Calls `action` after each statement at which a write would not have to wait: outside chunks and the swap.
    void atEachFreeMoment(const std::function<void()>& action);
    /// Calls `action` whenever a run says that it waits.
    void whenWaiting(const std::function<void(const std::string&)>& action);
    /// Leaves the migration to `schema` unfinished, soon after a statement that holds `part`.
    void interrupt(const std::string& schema, std::string part);

    /// Runs `work` in a process that kills itself after its `point`th change, counting from the first statement that
    /// starts with `from`. Returns that change, or nothing if `work` ended first.
    std::optional<std::string> dieAt(int point, const std::function<void()>& work, const std::string& from = "");

    std::string sabotage;  ///< Run by dieAt() once the rows have passed the preview.
};

/// Calls `trial` for every eleventh point, or as REMOLD_CRASH_STRIDE says, until it says that the run ended before
/// that point. The run has to have `at_least` points.
void forEachPoint(int first, int at_least, const std::function<bool(int)>& trial);

/// The first line in which two long texts differ; empty if none does.
std::string firstDifference(const std::string& actual, const std::string& expected);

}  // namespace remold::testing

/// Unlike a test of find(), it shows both texts when it fails.
#define CHECK_CONTAINS(whole, part)                                                                             \
    do {                                                                                                        \
        const std::string& checked_text = (whole);                                                              \
        BOOST_CHECK_MESSAGE(checked_text.find(part) != std::string::npos, "expected \"" << (part) << "\" in:\n" \
                                                                                        << checked_text);       \
    } while (false)
