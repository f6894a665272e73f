#include <fmt/format.h>

#include "tests_laws/design.hpp"
#include "tests_laws/formulas.hpp"

// The keys and foreign keys that a table has on both sides.
namespace remold::testing::laws {
namespace {

Feature keyOf(const std::string& name, const Type& type, const Maker& make) {
    return {name + " key", [=](Draft& draft) {
                for (auto* table : {&draft.was, &draft.now}) {
                    table->column("id").type = type;
                    table->column("id").make = make;
                }
                return true;
            }};
}

constexpr int enum_labels = 12;

/// The labels sort the other way round as text.
Type enumType() {
    std::vector<std::string> labels;
    for (int number = enum_labels; number > 0; --number) labels.push_back(fmt::format("'k{}'", number));
    return {fmt::format("enum({})", fmt::join(labels, ", "))};
}

/// Once the labels are used up, the server refuses the write.
Cell enumKey(int number, Chance chance) {
    return number <= enum_labels ? numbered("k")(number, chance) : null;
}

/// Unicode has no character for 0x98, and a conversion puts '?' in its place.
Cell cp1251Key(int number, Chance chance) {
    if (number == 2) return "\xD0\x98";
    return number == 3 && chance.oneIn(2) ? "\xD0?" : "\xD0\x90" + std::to_string(number);
}

bool compositeKey(Draft& draft) {
    draft.addToBoth(
        {.id = "pos",
         .type = int_type,
         .make = [](int number, Chance) { return std::to_string(number <= first_rows ? number % 2 : number); },
         .required = true});
    for (auto* table : {&draft.was, &draft.now}) {
        auto& make = table->column("id").make;
        make = [make](int number, Chance chance) {
            return make(number <= first_rows ? (number + 1) / 2 : number, chance);
        };
        table->key = {"id", "pos"};
    }
    return true;
}

bool noKey(Draft& draft) {
    draft.was.key = draft.now.key = {};
    return true;
}

bool autoIncrementKey(Draft& draft) {
    if (!draft.was.column("id").type.isInt()) return false;
    draft.was.column("id").attributes = draft.now.column("id").attributes = " @auto_increment";
    return true;
}

bool standardTable(Draft& draft) {
    draft.was.plain = draft.now.plain = false;
    return true;
}

bool addLink(Draft& draft, const std::vector<std::string>& columns) {
    if (draft.was.has("parent")) return false;
    draft.addToBoth({.id = "parent", .required = draft.chance.oneIn(4), .link = Link{draft.parent, columns}});
    return true;
}

bool refToKey(Draft& draft) {
    return draft.design.before.table(draft.parent).key.size() == 1 && addLink(draft, {});
}

bool compositeForeignKey(Draft& draft) {
    const auto& key = draft.design.before.table(draft.parent).key;
    return key.size() > 1 && addLink(draft, key);
}

bool foreignKeyToUnique(Draft& draft) {
    if (draft.design.before.table(draft.parent).key.empty() || !addLink(draft, {"code"})) return false;
    for (auto* layout : {&draft.design.before, &draft.design.after}) {
        auto& parent = layout->table(draft.parent);
        parent.add(
            {.id = "code", .type = text_type, .make = numbered("c"), .formula = copyOf("code"), .required = true});
        parent.uniques.push_back({"code"});
    }
    return true;
}

bool linkInKey(Draft& draft) {
    if (!draft.was.has("parent") || draft.was.key.size() != 1 || !draft.was.column("id").attributes.empty())
        return false;
    for (auto* table : {&draft.was, &draft.now}) {
        table->column("parent").required = true;
        table->key = {"parent", "id"};
    }
    return true;
}

bool cascade(Draft& draft) {
    if (!draft.was.has("parent")) return false;
    const bool set_null = !draft.was.column("parent").required && draft.chance.oneIn(3);
    const auto actions = fmt::format(" @on_delete({}){}", set_null ? "set_null" : "cascade",
                                     draft.chance.oneIn(4) ? "" : " @on_update(cascade)");
    draft.was.column("parent").link->actions = draft.now.column("parent").link->actions = actions;
    return true;
}

bool selfRef(Draft& draft) {
    if (draft.was.key.size() != 1) return false;
    draft.addToBoth(
        {.id = "prior", .link = Link{draft.was.id, {}, draft.chance.oneIn(2) ? " @on_delete(set_null)" : ""}});
    return true;
}

}  // namespace

Features keyTypes() {
    return {
        keyOf("bigint", {"int @long"},
              [](int number, Chance) { return std::to_string((std::int64_t{1} << 53) + number); }),
        keyOf("decimal", {"decimal(6, 2)"}, [](int number, Chance) { return fmt::format("{}.50", number); }),
        keyOf("date", {"date"},
              [](int number, Chance) { return fmt::format("2024-{:02}-{:02}", 1 + number / 28, 1 + number % 28); }),
        keyOf("timestamp", {"timestamp"},
              [](int number, Chance) { return fmt::format("2024-10-27 00:{:02}:{:02}", number / 60, number % 60); }),
        keyOf("time", {"time(3)"}, [](int number, Chance) { return fmt::format("-30:00:00.{:03}", number); }),
        keyOf("uuid", {"uuid"}, uuidOf),
        keyOf("char", {"char(8)"}, numbered("ch")),
        keyOf("binary", {"binary(3)", "binary"},
              [](int number, Chance) {
                  return std::string{'\xFF', static_cast<char>(number), '\0'};
              }),
        keyOf("enum", enumType(), enumKey),
        keyOf("utf8mb4", text_type, numbered("é😀")),
        keyOf("latin1", {"string @length(20) @collate(latin1_swedish_ci)", "latin1"}, numbered("\xE9")),
        keyOf("cp1251", {"string @length(20) @collate(cp1251_general_ci)", "cp1251"}, cp1251Key),
    };
}

Features keyShapes() {
    return {{"composite key", compositeKey},
            {"no key", noKey},
            {"auto-increment key", autoIncrementKey},
            {"not @plain", standardTable}};
}

Features links() {
    return {{"foreign key to unique", foreignKeyToUnique},
            {"ref", refToKey},
            {"composite foreign key", compositeForeignKey},
            {"foreign key in key", linkInKey},
            {"cascade", cascade},
            {"self ref", selfRef}};
}

}  // namespace remold::testing::laws
