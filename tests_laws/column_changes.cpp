#include <fmt/format.h>

#include "tests_laws/design.hpp"
#include "tests_laws/formulas.hpp"

// Changes within a row.
namespace remold::testing::laws {
namespace {

const Maker words = oneOf({"ash", "birch", "cedar", "", null});
const Maker amounts = oneOf({"0", "5", "70", "-300", "4000", null});

bool addColumn(Draft& draft) {
    const bool has_default = draft.chance.oneIn(2);
    draft.now.add({.id = "added",
                   .type = int_type,
                   .make = oneOf({"7", "21", "22"}),
                   .formula = constant(has_default ? Cell("7") : null),
                   .attributes = has_default ? " @default(7)" : "",
                   .required = has_default});
    return true;
}

bool dropColumn(Draft& draft) {
    draft.was.add({.id = "gone", .type = text_type, .make = words, .formula = constant(null)});
    return true;
}

/// Conditions and aggregates read this one.
bool changeGrade(Draft& draft) {
    if (draft.chance.oneIn(2)) {
        draft.now.remove("grade");
        draft.was.column("grade").formula = constant(null);
        return true;
    }
    auto& now = draft.now.column("grade");
    now.attributes = " @convert(grade + 1) @revert(grade = $ - 1)";
    now.formula = mapped("grade", plus(1));
    now.make = mapped(now.make, plus(1));
    draft.was.column("grade").formula = mapped("grade", plus(-1));
    return true;
}

std::string asNumber(const std::string& text) {
    const bool is_number = !text.empty() && text.find_first_not_of(" -0123456789") == std::string::npos;
    return is_number ? std::to_string(std::stoi(text)) : "0";
}

bool textAndNumber(Draft& draft) {
    const bool to_number = !draft.chance.oneIn(3);
    (to_number ? draft.was : draft.now)
        .add({.id = "size",
              .type = text_type,
              .make = oneOf({"12", " 007", "black", "white", "0", null}),
              .formula = copyOf("size")});
    (to_number ? draft.now : draft.was)
        .add({.id = "size", .type = int_type, .make = amounts, .formula = mapped("size", asNumber)});
    return true;
}

bool narrow(Draft& draft) {
    if (draft.chance.oneIn(2)) {
        draft.addToBoth({.id = "wide", .type = int_type, .make = amounts});
        const auto clamp = [](const std::string& text) {
            return std::to_string(std::clamp(std::stoi(text), -128, 127));
        };
        draft.now.column("wide") = {
            .id = "wide", .type = {"int @tiny"}, .make = mapped(amounts, clamp), .formula = mapped("wide", clamp)};
        return true;
    }
    draft.addToBoth({.id = "wide", .type = text_type, .make = words});
    const auto cut = [](const std::string& text) { return text.substr(0, 3); };
    draft.now.column("wide") = {
        .id = "wide", .type = {"string @length(3)"}, .make = mapped(words, cut), .formula = mapped("wide", cut)};
    return true;
}

bool require(Draft& draft) {
    draft.addToBoth({.id = "needed", .type = text_type, .make = words});
    auto& now = draft.now.column("needed");
    now.required = true;
    now.make = oneOf({"-", "ash", "elm"});
    now.formula = converted("needed", [](const Cell& cell) { return cell.value_or("-"); });
    return true;
}

/// With no @revert, a number that the @convert would not give again gives way to the old one.
bool doubleNumber(Draft& draft) {
    draft.addToBoth({.id = "cents", .type = int_type, .make = amounts});
    auto& now = draft.now.column("cents");
    now.attributes = " @convert(cents * 2)";
    now.formula = mapped("cents", [](const std::string& text) { return std::to_string(std::stoi(text) * 2); });
    draft.was.column("cents").formula = [](const State&, const Row& row) {
        const bool same = row.value("cents").value_or("0") == "0";
        return Result{.allowed = {same ? row.value("cents") : null}, .read = {row.entry("cents")}, .gives_way = !same};
    };
    return true;
}

std::string firstWord(const std::string& text) {
    return text.substr(0, text.find(' '));
}

std::string lastWord(const std::string& text) {
    return text.substr(text.rfind(' ') + 1);
}

/// CONCAT gives NULL if either is.
Formula joined(const std::string& first, const std::string& last) {
    return [=](const State&, const Row& row) {
        const bool both = row.value(first) && row.value(last);
        return Result{.allowed = {both ? Cell(*row.value(first) + " " + *row.value(last)) : null},
                      .read = {row.entry(first), row.entry(last)}};
    };
}

const Maker full_names = oneOf({"Ada King", "Bo van Dam", "Cy", "Di Fox", null});
const Maker short_names = oneOf({"Ada", "Eve", "Fox", "van Dam", null});

bool splitColumn(Draft& draft, bool reverts) {
    if (draft.was.has("person")) return false;
    draft.was.add({.id = "person",
                   .type = text_type,
                   .make = full_names,
                   .formula = reverts ? joined("given", "surname") : constant(null)});
    draft.now.add({.id = "given",
                   .type = text_type,
                   .make = short_names,
                   .formula = mapped("person", firstWord),
                   .attributes = fmt::format(" @convert(SUBSTRING_INDEX(person, ' ', 1)){}",
                                             reverts ? " @revert(person = CONCAT(given, ' ', surname))" : "")});
    draft.now.add({.id = "surname",
                   .type = text_type,
                   .make = short_names,
                   .formula = mapped("person", lastWord),
                   .attributes = " @convert(SUBSTRING_INDEX(person, ' ', -1))"});
    return true;
}

bool mergeColumns(Draft& draft, bool reverts) {
    if (draft.was.has("head")) return false;
    const auto back = [&](const TextFunction& word) { return reverts ? mapped("whole", word) : constant(null); };
    draft.was.add({.id = "head", .type = text_type, .make = short_names, .formula = back(firstWord)});
    draft.was.add({.id = "tail", .type = text_type, .make = short_names, .formula = back(lastWord)});
    const std::string revert = " @revert(head = SUBSTRING_INDEX($, ' ', 1), tail = SUBSTRING_INDEX($, ' ', -1))";
    draft.now.add({.id = "whole",
                   .type = text_type,
                   .make = full_names,
                   .formula = joined("head", "tail"),
                   .attributes = " @convert(CONCAT(head, ' ', tail))" + (reverts ? revert : "")});
    return true;
}

bool hasRef(const Table& table) {
    return table.has("parent") && table.column("parent").link->columns.empty();
}

/// The formula gives an old key.
bool convertRef(Draft& draft) {
    if (!hasRef(draft.was)) return false;
    draft.now.add(
        {.id = "sponsor", .formula = copyOf("parent"), .attributes = " @convert(parent)", .link = Link{draft.parent}});
    return true;
}

bool tradeNames(Draft& draft) {
    draft.addToBoth({.id = "hither", .type = text_type, .make = oneOf({"h1", "h2"}), .required = true});
    draft.addToBoth({.id = "yon", .type = text_type, .make = oneOf({"y1", "y2"}), .required = true});
    for (const auto& [id, name] : {std::pair("hither", "yon"), std::pair("yon", "hither")}) {
        draft.now.column(id).name = name;
        draft.now.column(id).attributes = fmt::format(" @rename({})", id);
    }
    return true;
}

bool renameProperty(Draft& draft) {
    std::vector<Column*> candidates;
    for (auto& column : draft.now.columns) {
        const bool is_property = !column.link || column.link->columns.empty();
        if (is_property && draft.was.has(column.id) && column.name == column.id) candidates.push_back(&column);
    }
    auto* column = draft.chance.among(candidates);
    // A table that is not @plain would get a standard id beside the renamed one.
    if (!draft.now.plain && column->id == "id") return false;
    column->name = column->id + "2";
    column->attributes += fmt::format(" @rename({})", column->id);
    return true;
}

bool renameTable(Draft& draft) {
    draft.now.name = draft.now.id + "2";
    draft.now.attributes += fmt::format(" @rename({})", draft.now.id);
    return true;
}

/// Puts some properties into `_data`, on either side or on both.
bool makeImplicit(Draft& draft) {
    draft.addToBoth({.id = "memo", .type = text_type, .make = words});
    for (auto* table : {&draft.was, &draft.now}) {
        for (auto& column : table->columns) {
            const bool is_free = (column.make || column.computed) && column.id != "id" && !table->inKey(column.id) &&
                                 !table->inUnique(column.id);
            const bool needs_column =
                column.type.text.find("@collate") != std::string::npos || column.type.text.starts_with("char");
            const auto sides = draft.chance.about(column.id).below(5);
            column.implicit = is_free && !needs_column && (sides < 2 || sides == (table == &draft.was ? 2 : 3));
        }
    }
    return true;
}

/// Two properties that have nothing in common but their name.
bool replaceColumn(Draft& draft) {
    draft.was.add({.id = "again", .type = text_type, .make = words, .formula = constant(null)});
    draft.now.add({.id = "anew",
                   .type = text_type,
                   .make = words,
                   .formula = constant(null),
                   .attributes = " @fresh",
                   .name = "again"});
    return true;
}

bool renameByCase(Draft& draft) {
    draft.addToBoth({.id = "cased", .type = text_type, .make = words});
    draft.now.column("cased").name = "Cased";
    return true;
}

bool moveColumn(Draft& draft) {
    if (!draft.now.plain) return false;
    draft.addToBoth({.id = "moved", .type = int_type, .make = amounts});
    draft.now.column("moved").attributes = " @first";
    return true;
}

/// The new file is silent about them, or asks for others.
bool changeDetails(Draft& draft) {
    draft.was.attributes += " @row_format(compact)";
    draft.was.key_attributes = " @descending($) @comment('old')";
    if (draft.chance.oneIn(2)) draft.now.attributes += " @row_format(dynamic)";
    if (draft.chance.oneIn(2)) draft.now.key_attributes += " @ascending @comment('new')";
    return true;
}

}  // namespace

Features columnChanges() {
    return {{"add", addColumn},
            {"drop", dropColumn},
            {"change what is read", changeGrade},
            {"text and number", textAndNumber},
            {"narrow", narrow},
            {"require", require},
            {"number @convert", doubleNumber},
            {"split @revert", [](Draft& draft) { return splitColumn(draft, true); }},
            {"split", [](Draft& draft) { return splitColumn(draft, false); }},
            {"merge @revert", [](Draft& draft) { return mergeColumns(draft, true); }},
            {"merge", [](Draft& draft) { return mergeColumns(draft, false); }},
            {"ref @convert", convertRef}};
}

Features renames() {
    return {{"trade names", tradeNames},   {"rename property", renameProperty},
            {"rename table", renameTable}, {"implicit", makeImplicit},
            {"@fresh", replaceColumn},     {"rename by case", renameByCase},
            {"move", moveColumn},          {"row format and key order", changeDetails}};
}

}  // namespace remold::testing::laws
