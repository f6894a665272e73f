#include <fmt/format.h>

#include "tests_laws/design.hpp"
#include "tests_laws/formulas.hpp"

// Columns that move to a table of their own, by @from.
namespace remold::testing::laws {
namespace {

/// Applies the formula to the row's part. A row without one gets NULL, as does one whose part has NULL.
Formula fromPart(const std::string& part, const Formula& formula) {
    return [=](const State& state, const Row& row) {
        if (const auto* found = state.find(part, row.id)) return formula(state, *found);
        return Result{.allowed = {null}, .read = {{null, {null}}}, .nearby = {Entry{}}};
    };
}

/// The part has all rows, those with a value, or those of some grades. It may have a column that nothing fills.
Table& addPart(Draft& draft, const std::string& old, const Column& moved) {
    auto& part = draft.design.after.tables.emplace_back(Table{.id = draft.was.id + "_" + old, .source = draft.was.id});
    auto& column = part.add(moved);
    std::string condition;
    if (const auto rows = draft.chance.below(4); rows < 2) {
        condition = fmt::format(", {} IS NOT NULL", old);
        part.conditions = {where(old, &Cell::has_value)};
        column.required = true;
    } else if (rows == 2) {
        condition = ", grade > 1";
        part.conditions = {where("grade", [](const Cell& grade) { return grade && *grade != "1"; })};
    }
    part.attributes = fmt::format(" @from({}{})", draft.was.id, condition);
    if (draft.chance.oneIn(2))
        part.add({.id = "extra", .type = int_type, .make = oneOf({"31", "32", null}), .formula = constant(null)});
    return part;
}

bool canBeReferred(const Draft& draft) {
    return draft.was.key.size() == 1 && draft.now.key.size() == 1;
}

void keyByRef(Draft& draft, Table& part) {
    part.kind = Table::Kind::RefPart;
    part.key = {"whole_row"};
    part.columns.push_front(
        {.id = "whole_row",
         .formula = [](const State&, const Row& row) { return Result{.allowed = {row.id}}; },
         .attributes = " @convert(id)",
         .required = true,
         .link = Link{draft.was.id, {}, draft.chance.oneIn(3) ? "" : " @on_delete(cascade) @on_update(cascade)"}});
}

Table& moveText(Draft& draft, const std::string& id) {
    Column column{.id = id, .type = text_type, .make = oneOf({"one", "two", "three", "four", null})};
    draft.was.add(column).formula = fromPart(draft.was.id + "_" + id, copyOf(id));
    column.formula = copyOf(id);
    if (draft.chance.about("type").oneIn(3)) column.type = {"char(20)"};
    return addPart(draft, id, column);
}

bool partWithRef(Draft& draft) {
    if (!canBeReferred(draft)) return false;
    keyByRef(draft, moveText(draft, "body"));
    return true;
}

bool partWithSameKey(Draft& draft) {
    const auto& key = draft.was.key;
    const auto is_converted = [&](const std::string& id) {
        return draft.now.column(id).attributes.find("@convert") != std::string::npos;
    };
    if (key.empty() || key != draft.now.key || draft.was.inKey("parent") || std::ranges::any_of(key, is_converted))
        return false;
    auto& part = moveText(draft, "blurb");
    part.kind = Table::Kind::KeyPart;
    part.key = key;
    for (const auto& id : key) part.add(draft.now.column(id)).attributes.clear();
    part.add(draft.now.column("tag"));
    return true;
}

bool partWithRevert(Draft& draft) {
    if (!canBeReferred(draft)) return false;
    const auto make = oneOf({"41", "42", "43", null});
    draft.was.add({.id = "weight",
                   .type = int_type,
                   .make = make,
                   .formula = fromPart(draft.was.id + "_weight", mapped("gross", plus(-10)))});
    keyByRef(draft, addPart(draft, "weight",
                            {.id = "gross",
                             .type = int_type,
                             .make = mapped(make, plus(10)),
                             .formula = mapped("weight", plus(10)),
                             .attributes = " @convert(weight + 10) @revert(weight = $ - 10)"}));
    return true;
}

bool refMovesToPart(Draft& draft) {
    if (!canBeReferred(draft) || !draft.was.has("parent")) return false;
    const auto ref = draft.now.column("parent");
    if (ref.required || !ref.link->columns.empty()) return false;
    draft.now.remove("parent");
    draft.was.column("parent").formula = fromPart(draft.was.id + "_parent", copyOf("parent"));
    auto& part = addPart(draft, "parent", ref);
    if (ref.link->actions.find("set_null") != std::string::npos) part.column("parent").required = false;
    keyByRef(draft, part);
    return true;
}

}  // namespace

Features parts() {
    return {{"part with ref", partWithRef},
            {"part with same key", partWithSameKey},
            {"part with @revert", partWithRevert},
            {"ref moves to part", refMovesToPart}};
}

}  // namespace remold::testing::laws
