#pragma once

#include <atomic>
#include <functional>
#include <list>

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

/// Its hooks act in the middle of a run. A test fails if one of them never fires, as its checks would then not be made.
struct ShopFixture : MigrationFixture {
    using MigrationFixture::MigrationFixture;
    ShopFixture(const ShopFixture&) = delete;
    ShopFixture& operator=(const ShopFixture&) = delete;
    ~ShopFixture();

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
    /// The same, but it keeps the hooks that there are.
    void andAfter(std::string part, std::function<void()> action);
    /// Calls `action` after each statement at which a write would not have to wait: outside chunks and the swap.
    void atEachFreeMoment(const std::function<void()>& action);
    /// The same, but only as long as the table has the column.
    void whileColumnExists(const std::string& table, const std::string& column, const std::function<void()>& action);
    /// Calls `action` whenever a run says that it waits.
    void whenWaiting(const std::function<void(const std::string&)>& action);
    void removeHooks();
    /// Leaves the migration to `schema` unfinished, soon after a statement that holds `part`.
    void interrupt(const std::string& schema, std::string part);

    /// Runs `work` in a process that kills itself after its `point`th change, counting from the first statement that
    /// starts with `from`. Returns that change, or nothing if `work` ended first.
    std::optional<std::string> dieAt(int point, const std::function<void()>& work, const std::string& from = "");

    std::string sabotage;  ///< Run by dieAt() once the rows have passed the preview.

private:
    struct Hook {
        std::string name;
        std::atomic<bool> fired = false;
    };

    /// For the hook to set when it fires.
    std::atomic<bool>& expectHook(std::string name);

    std::list<Hook> hooks_;
};

/// Calls `trial` for every eleventh point, or as REMOLD_CRASH_STRIDE says, until it says that the run ended before
/// that point. REMOLD_CRASH_OFFSET moves the points. The run has to have `at_least` points.
void forEachPoint(int first, int at_least, const std::function<bool(int)>& trial);

/// The first line in which two long texts differ; empty if none does.
std::string firstDifference(const std::string& actual, const std::string& expected);

}  // namespace remold::testing
