#include <fmt/format.h>

#include "tests_laws/design.hpp"
#include "tests_laws/formulas.hpp"

// Changes to what foreign keys lead to. The links need no formula for these, since they hold the id of a row.
namespace remold::testing::laws {
namespace {

/// Without a @revert, a key or a unique value goes back as it is.
bool convertKey(Draft& draft, const std::string& id, bool reverts) {
    if (!draft.isUntouched(id)) return false;
    auto& now = draft.now.column(id);
    const bool is_text = now.type.text == text_type.text;
    if (!is_text && !now.type.isInt() && !now.type.text.starts_with("decimal")) return false;
    const TextFunction prefix = [](const std::string& text) { return "x" + text; };
    const TextFunction rest = [](const std::string& text) { return text.substr(1); };
    const auto up = is_text ? prefix : plus(1);
    now.attributes += fmt::format(fmt::runtime(is_text ? " @convert(CONCAT('x', {}))" : " @convert({} + 1)"), id);
    now.formula = mapped(id, up);
    now.make = mapped(now.make, up);
    if (!reverts) return true;
    now.attributes += fmt::format(" @revert({} = {})", id, is_text ? "SUBSTRING($, 2)" : "$ - 1");
    draft.was.column(id).formula = mapped(id, is_text ? rest : plus(-1));
    return true;
}

Feature keyConversion(const std::string& name, bool reverts) {
    return {name, [reverts](Draft& draft) {
                if (draft.was.key.empty()) return false;
                return convertKey(draft, draft.was.has("pos") && !draft.chance.oneIn(3) ? "pos" : "id", reverts);
            }};
}

TextFunction replacing(const std::string& from, const std::string& to) {
    return [=](std::string text) { return text.starts_with(from) ? text.replace(0, from.size(), to) : text; };
}

TextFunction appending(const std::string& end) {
    return [end](const std::string& text) { return text + end; };
}

TextFunction cutting(std::size_t count) {
    return [count](const std::string& text) { return text.substr(0, text.size() - count); };
}

struct Retyping {
    Type type;
    TextFunction up = appending("");
    TextFunction down = appending("");
};

Retyping otherType(const Column& key, Chance chance) {
    const auto& type = key.type;
    if (type.text == "int" && (!key.attributes.empty() || chance.oneIn(2))) return {{"int @long"}};
    if (type.text == "int @long") return {{"int @long @unsigned"}};
    if (type.text == "date") return {{"datetime"}, appending(" 00:00:00"), cutting(9)};
    if (type.text == "timestamp") return {{"datetime"}};
    if (type.text == "uuid") return {{"string @length(36)"}};
    if (type.text.starts_with("decimal")) return {{"decimal(9, 3)"}, appending("0"), cutting(1)};
    if (type.charset == "binary") return {{"bytes @length(8)", "binary"}};
    if (type.charset == "latin1") return {text_type, replacing("\xE9", "é"), replacing("é", "\xE9")};
    if (type.charset == "cp1251") {
        return {text_type,
                [](const std::string& text) { return replacing("\xD0?", "Р?")(replacing("\xD0\x90", "Рђ")(text)); },
                [](const std::string& text) { return replacing("Р?", "\xD0?")(replacing("Рђ", "\xD0\x90")(text)); }};
    }
    return {type.text == text_type.text ? Type{"string @length(30) @collate(utf8mb4_bin)"} : text_type};
}

bool retypeKey(Draft& draft) {
    if (!draft.isUntouched("id")) return false;
    auto& now = draft.now.column("id");
    const auto retyping = otherType(now, draft.chance);
    now.type = retyping.type;
    now.make = mapped(now.make, retyping.up);
    now.formula = [formula = mapped("id", retyping.up)](const State& state, const Row& row) {
        auto result = formula(state, row);
        // Unicode lacks this byte: either it becomes a question mark, or the value is unconvertible.
        if (row.value("id") == "\xD0\x98") result.allowed = {"Р?", "-"};
        return result;
    };
    draft.was.column("id").formula = mapped("id", retyping.down);
    return true;
}

/// The server chooses the values of the new key, and the old one stays unique.
Feature drawnKey(const std::string& name, const Type& type, const std::string& attributes, const Maker& make) {
    return {name, [=](Draft& draft) {
                auto& now = draft.now;
                if (now.has("sku") || now.has("seq_no") || !draft.was.column("id").attributes.empty()) return false;
                if (!now.key.empty()) now.uniques.push_back(now.key);
                now.add({.id = "seq_no",
                         .type = type,
                         .make = make,
                         .formula = anyValue(),
                         .attributes = attributes,
                         .required = true});
                now.key = {"seq_no"};
                return true;
            }};
}

bool takeNaturalKey(Draft& draft) {
    const std::vector<std::string> id = {"id"};
    if (!draft.now.plain || draft.now.key != id || !draft.isUntouched("id") || !draft.was.column("id").type.isInt())
        return false;
    // The other way round from the numbers, so that the rows change their order.
    const auto make = [](int number, Chance) { return fmt::format("s{}", 500 - number); };
    draft.addToBoth({.id = "sku", .type = text_type, .make = make, .required = true});
    draft.was.uniques.push_back({"sku"});
    auto& number = draft.was.column("id");
    number.attributes = " @auto_increment";
    number.make = nullptr;
    number.formula = anyValue();
    draft.now.remove("id");
    draft.now.key = {"sku"};
    return true;
}

}  // namespace

Features keyChanges() {
    return {keyConversion("key @convert @revert", true),
            keyConversion("key @convert", false),
            {"unique @convert", [](Draft& draft) { return convertKey(draft, "code", !draft.chance.oneIn(3)); }},
            {"key type", retypeKey},
            {"to natural key", takeNaturalKey},
            drawnKey("to auto-increment key", int_type, " @auto_increment", nullptr),
            drawnKey("to uuid key", {"uuid"}, " @convert(UUID())", uuidOf)};
}

}  // namespace remold::testing::laws
