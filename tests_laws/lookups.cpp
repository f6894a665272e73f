#include <fmt/format.h>

#include "tests_laws/design.hpp"
#include "tests_laws/formulas.hpp"

// Text that becomes a ref, by @lookup.
namespace remold::testing::laws {
namespace {

/// The old columns of a table, and those of the target that they are looked up in.
struct Lookup {
    std::string ref;
    std::string target;
    std::vector<std::string> columns;
    std::vector<std::string> target_columns;
};

/// The id of a @distinct row changes with each of its columns, so the ref is read by its stored key.
Formula throughRef(const Lookup& lookup, const std::string& column) {
    return [=](const State& state, const Row& row) {
        Result result{.allowed = {null}, .read = {{null, row.entry(lookup.ref).stored}}};
        const auto* target = state.find(lookup.target, row.value(lookup.ref));
        if (target == nullptr) return result;
        result.allowed = {target->value(column)};
        result.read.push_back(target->entry(column));
        for (const auto& other : lookup.target_columns) result.nearby.push_back(target->entry(other));
        return result;
    };
}

std::vector<Entry> entriesOf(const Row& row, const std::vector<std::string>& columns) {
    std::vector<Entry> entries;
    entries.reserve(columns.size());
    for (const auto& column : columns) entries.push_back(row.entry(column));
    return entries;
}

enum class Variant : std::uint8_t { OneColumn, TwoColumns, ColumnStays, Merges };

/// Under Variant::Merges the old column tells values apart that the new one does not.
Type oldType(Variant variant) {
    return variant == Variant::Merges ? Type{"string @length(20) @collate(utf8mb4_bin)"} : text_type;
}

/// Two rows that stay have different values, and get the same ref.
void noteMerges(Draft& draft, const Lookup& lookup, const Formula& ref) {
    draft.design.merges.emplace_back([lookup, ref, table = draft.now](const State& state) {
        std::map<std::string, Cell> spellings;
        for (const auto& [id, row] : state.rows(table.id)) {
            const auto target = ref(state, row).allowed;
            if (target.empty() || !target.front() || !holdAll(table.conditions, state, row)) continue;
            const auto& value = row.value(lookup.columns.front());
            if (spellings.try_emplace(*target.front(), value).first->second != value) return true;
        }
        return false;
    });
}

/// The old columns stay beside the ref, or go, and then the ref can take over a name.
Column& addRef(Draft& draft, const Lookup& lookup, const Formula& formula, Variant variant) {
    const bool keeps = variant == Variant::ColumnStays;
    if (variant == Variant::Merges) noteMerges(draft, lookup, formula);
    std::vector<std::string> pairs;
    for (std::size_t i = 0; i < lookup.columns.size(); ++i) {
        const auto& column = lookup.columns[i];
        pairs.push_back(lookup.target_columns[i] + " = " + column);
        if (keeps) continue;
        draft.now.remove(column);
        draft.was.column(column).formula = throughRef(lookup, lookup.target_columns[i]);
    }
    auto& ref = draft.now.add({.id = lookup.ref,
                               .formula = formula,
                               .attributes = fmt::format(" @lookup({})", fmt::join(pairs, ", ")),
                               .link = Link{lookup.target}});
    if (!keeps && draft.chance.oneIn(2)) ref.name = lookup.columns.front();
    return ref;
}

Table distinctTable(const Draft& draft, const Lookup& lookup, const Formula& value) {
    std::vector<std::string> tests;
    Table table{.id = lookup.target,
                .kind = Table::Kind::Distinct,
                .source = draft.was.id,
                .conditions = {value},
                .key = {"id"},
                .uniques = {lookup.target_columns}};
    table.add({.id = "id", .type = int_type, .attributes = " @auto_increment", .required = true});
    for (std::size_t i = 0; i < lookup.columns.size(); ++i) {
        tests.push_back(lookup.columns[i] + " IS NOT NULL");
        table.add({.id = lookup.target_columns[i],
                   .type = text_type,
                   .make = oneOf({"pink", "teal", "grey", "Blue"}),
                   .attributes = fmt::format(" @convert({})", lookup.columns[i]),
                   .required = true});
    }
    table.attributes = fmt::format(" @from({}, {}) @distinct", draft.was.id, fmt::join(tests, " AND "));
    return table;
}

bool lookUpInNewTable(Draft& draft, Variant variant) {
    if (draft.was.has("color")) return false;
    Lookup lookup{"paint", draft.was.id + "_colors", {"color"}, {"name"}};
    const auto make = variant == Variant::Merges ? oneOf({"👍", "👎", "red", "Red", null})
                                                 : oneOf({"red", "Red", "blue", "teal", null});
    draft.addToBoth({.id = "color", .type = oldType(variant), .make = make});
    if (variant == Variant::TwoColumns) {
        draft.addToBoth({.id = "finish", .type = text_type, .make = oneOf({"matt", "matt", "gloss", null})});
        lookup.columns.emplace_back("finish");
        lookup.target_columns.emplace_back("coat");
    }
    const Formula value = [columns = lookup.columns](const State&, const Row& row) {
        return Result{.allowed = {folded(row, columns)}, .read = entriesOf(row, columns)};
    };
    draft.design.after.tables.push_back(distinctTable(draft, lookup, value));
    addRef(draft, lookup, value, variant);
    return true;
}

/// The value is left open where the match is a row that the same run may remove.
Formula matchIn(const Lookup& lookup, const std::vector<Formula>& conditions) {
    return [=](const State& state, const Row& row) {
        Result result{.allowed = {null}, .read = entriesOf(row, lookup.columns)};
        for (const auto& [id, target] : state.rows(lookup.target)) {
            if (folded(target, lookup.target_columns) != folded(row, lookup.columns)) continue;
            result.allowed = {id};
            result.found = id;
            for (const auto& condition : conditions) {
                const auto stays = condition(state, target);
                result.nearby.push_back({stays.allowed.front()});
                if (!stays.allowed.front()) result.allowed.clear();
            }
        }
        return result;
    };
}

bool lookUpInParent(Draft& draft, Variant variant) {
    const bool two_columns =
        variant == Variant::TwoColumns || (variant == Variant::ColumnStays && draft.chance.oneIn(4));
    auto& design = draft.design;
    const auto& parent = design.after.table(draft.parent);
    if (draft.was.has("place") || parent.key.size() != 1 || design.before.table(draft.parent).key.empty()) return false;
    Lookup lookup{"home", draft.parent, {"place"}, {"label"}};
    const bool required = !two_columns && parent.conditions.empty() && draft.chance.oneIn(4);
    const auto make = [required](int number, Chance chance) {
        if (required) return oneOf({"l1", "l2", "L1", number <= first_rows ? "l3" : "zz"})(number, chance);
        return oneOf({"l1", "l2", "l3", "L1", "l6", "zz", null})(number, chance);
    };
    draft.addToBoth({.id = "place", .type = oldType(variant), .make = make, .required = required});
    if (two_columns) {
        draft.addToBoth({.id = "zone", .type = text_type, .make = oneOf({"east", "east", "west", null})});
        lookup.columns.emplace_back("zone");
        lookup.target_columns.emplace_back("area");
    }
    for (auto* layout : {&design.before, &design.after}) {
        auto& target = layout->table(draft.parent);
        for (const auto& id : lookup.target_columns) {
            const auto maker = id == "label" ? numbered("l") : oneOf({"east", "east", "west"});
            target.add({.id = id, .type = text_type, .make = maker, .formula = copyOf(id), .required = true});
        }
        target.uniques.push_back(lookup.target_columns);
    }
    addRef(draft, lookup, matchIn(lookup, parent.conditions), variant).required = required;
    return true;
}

}  // namespace

Features lookups() {
    Features features;
    for (const auto& [suffix, variant] :
         {std::pair("", Variant::OneColumn), std::pair(", two columns", Variant::TwoColumns),
          std::pair(", column stays", Variant::ColumnStays), std::pair(" that merges", Variant::Merges)}) {
        features.push_back(
            {std::string("@distinct") + suffix, [is = variant](Draft& draft) { return lookUpInNewTable(draft, is); }});
        features.push_back(
            {std::string("@lookup") + suffix, [is = variant](Draft& draft) { return lookUpInParent(draft, is); }});
    }
    return features;
}

}  // namespace remold::testing::laws
