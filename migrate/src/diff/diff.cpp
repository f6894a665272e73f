#include "migrate/src/diff/diff.hpp"

#include <algorithm>

#include "formula/src/values/text.hpp"
#include "migrate/src/diff/matching.hpp"
#include "migrate/src/diff/notification_pairs.hpp"
#include "migrate/src/diff/origins.hpp"
#include "migrate/src/diff/references.hpp"
#include "migrate/src/diff/relocations.hpp"
#include "migrate/src/table/helper_tables.hpp"

namespace remold::migration {
namespace {

/// The schemas of the two steps do not say how a property that only one layout has follows from the other layout.
void pairLayouts(TablePair& table, const std::shared_ptr<const Opposite>& whole) {
    const auto& all = whole->diff.tables;
    const auto found = std::ranges::find_if(
        all, [&](const TablePair& each) { return each.from != nullptr && each.from->name == table.from->name; });
    if (found == all.end() || found->to == nullptr) return;
    for (auto& pair : table.properties) {
        const auto& property = pair.from != nullptr ? *pair.from : *pair.to;
        if (property.formula || !property.sql.generated.empty()) continue;
        if (pair.from == nullptr && found->to->find(property.name) != nullptr) {
            const auto& source = found->sourceOf(property.name);
            const bool is_required = !source.to->type.nullable && !source.to->default_value && !property.auto_increment;
            if (source.readsOldRow() || (is_required && !pair.byServer()))
                pair.up = source::OtherLayout{whole, found->number, property.name};
        }
        const auto* old = pair.to == nullptr ? found->successorOf(found->from->find(property.name)) : nullptr;
        if (old != nullptr && (old->to != nullptr || isOneOf<source::Revert>(old->down)))
            pair.down = source::OtherLayout{whole, found->number, property.name, true};
    }
}

/// The mapping in the direction of the migration.
SchemaDiff resolve(const Schema& stored, const Schema& file, const Request& request) {
    SchemaDiff result{.tables = matchTables(stored.model(), file.model())};
    for (auto& table : result.tables) {
        if (request.facts.adopted.contains(table.name())) table.kind = table_kind::Adopted{};
    }
    if (const auto whole = request.facts.expansion.exists() ? wholeChange(request) : nullptr) {
        for (auto& table : result.tables) {
            if (isOneOf<table_kind::Continued>(table.kind)) pairLayouts(table, whole);
        }
    }
    // A file that has run once has been through these checks.
    if (!request.taken_back) checkOrigins(result, stored.model(), file.model());
    pairOrigins(result);
    findRelocations(result, file.model(), request);
    findReferences(result);
    return result;
}

/// Diffing the schemas the other way would be wrong: the old file's @rename and @convert were applied long ago.
void reverse(TablePair& table, const schema::Model& from_model) {
    std::swap(table.from, table.to);
    table.from_model = &from_model;
    if (table.origin() != nullptr) {
        table.kind = table_kind::Dissolved{};
    } else if (!table.isAdopted()) {
        table.kind = table.from == nullptr ? TableKind(table_kind::Created{})
                     : table.to == nullptr ? TableKind(table_kind::Dropped{})
                                           : TableKind(table_kind::Continued{});
    }
    for (auto& property : table.properties) {
        std::swap(property.from, property.to);
        std::swap(property.up, property.down);
    }
    std::ranges::stable_sort(table.properties, [](const PropertyPair& a, const PropertyPair& b) {
        return a.to != nullptr && (b.to == nullptr || a.to < b.to);
    });
    for (auto& reference : table.references) {
        for (auto& part : reference.parts) part = {part.to, part.from, part.parent_to, part.parent_from};
    }
}

/// Whether a table that @from has filled can be filled anew around its earlier rows. That takes knowing which source
/// rows have been written since. Without a baseline, only the values that went back to those rows show it.
bool canFillAgain(const TablePair& table, const SchemaDiff& diff, const Archive& archive) {
    const auto& origin = std::get<table_kind::Origin>(table.origin()->kind);
    const auto gave_back = [&](const schema::Property& property) { return isRelocationTarget(property, diff); };
    return archive.baselines.contains(table.origin()->physical) || origin.is_owned ||
           std::ranges::any_of(table.to->properties, gave_back);
}

/// Gives a new table the rows that the run which is taken back has put aside.
void takeUpEarlierRows(TablePair& table, const SchemaDiff& diff, const Request& request) {
    const auto& storage = request.setAside().dropped_tables.at(table.to->name);
    if (table.origin() != nullptr && canFillAgain(table, diff, request.setAside())) {
        std::get<table_kind::Origin>(table.origin()->kind).earlier = storage;
        return;
    }
    table.kind = table_kind::Revived{};
    table.from = table.to;
    table.from_model = &request.to.model();
    table.physical = storage;
    for (auto& property : table.properties) property = {property.to, property.to};
}

SchemaDiff mappingFor(const Request& request) {
    auto result =
        request.undoing() ? resolve(request.to, request.from, request) : resolve(request.from, request.to, request);
    std::set<std::string> taken;
    for (const auto& table : request.from.model().tables) taken.insert(formula::lowercase(table.name));
    for (auto& table : result.tables) {
        if (request.undoing()) reverse(table, request.from.model());
        if (table.isAdopted()) {
            table.physical = table.name();
        } else if (table.from != nullptr) {
            table.physical = table.from->name;
        } else {
            const bool free = !taken.contains(formula::lowercase(table.to->name));
            table.physical = free ? table.to->name : helperTable(HelperRole::New, request.run, table.number);
        }
        if (table.from == nullptr && request.setAside().dropped_tables.contains(table.to->name))
            takeUpEarlierRows(table, result, request);
        if (table.to != nullptr) result.by_new_name[table.to->name] = table.number;
    }
    pairNotificationTables(result, request);
    return result;
}

}  // namespace

const Opposite& source::OtherLayout::mapping() const {
    return is_old ? *whole->diff.opposite : *whole;
}

const TablePair& source::OtherLayout::table() const {
    return mapping().diff.tables[place];
}

const PropertyPair& source::OtherLayout::pair() const {
    return table().sourceOf(property);
}

std::optional<source::OtherLayout> source::OtherLayout::counterpart() const {
    if (pair().from == nullptr) return std::nullopt;
    return OtherLayout{whole, place, pair().from->name, !is_old};
}

const schema::Property* relocatedTo(const Source& source) {
    if (const auto* part = std::get_if<source::Part>(&source)) return part->property;
    const auto* found = std::get_if<source::LookedUp>(&source);
    return found != nullptr ? found->property : nullptr;
}

TablePair* TablePair::origin() const {
    const auto* filled = std::get_if<table_kind::Filled>(&kind);
    return filled != nullptr ? filled->origin.get() : nullptr;
}

const RowRemoval& TablePair::removal() const {
    static const RowRemoval none;
    if (const auto* continued = std::get_if<table_kind::Continued>(&kind)) return continued->removal;
    return isOrigin() ? std::get<table_kind::Origin>(kind).removal : none;
}

std::string TablePair::earlierRows() const {
    return isOrigin() ? std::get<table_kind::Origin>(kind).earlier : "";
}

const PropertyPair& TablePair::sourceOf(std::string_view new_property) const {
    return *std::ranges::find(properties, &to->at(new_property), &PropertyPair::to);
}

const PropertyPair* TablePair::successorOf(const schema::Property* old_property) const {
    const auto found = std::ranges::find(properties, old_property, &PropertyPair::from);
    return old_property == nullptr || found == properties.end() ? nullptr : &*found;
}

schema::Index TablePair::successorOf(schema::Index old_index) const {
    old_index.renameProperties([&](const std::string& name) {
        const auto* pair = successorOf(from->find(name));
        return pair != nullptr && pair->to != nullptr ? pair->to->name : "";
    });
    return old_index;
}

SchemaDiff diff(const Request& request) {
    auto result = mappingFor(request);
    auto opposite = std::make_shared<Opposite>(Opposite{request});
    std::swap(opposite->request.from, opposite->request.to);
    opposite->request.taken_back = TakenBack{.was_rollback = request.undoing()};
    opposite->diff = mappingFor(opposite->request);
    result.opposite = std::move(opposite);
    return result;
}

std::shared_ptr<const Opposite> wholeChange(const Request& request) {
    const auto& facts = request.facts;
    const Request whole{
        .from = Schema::parse(facts.expansion.old_layout, "the old layout"),
        .to = Schema::parse(facts.expansion.new_layout, "the new layout"),
        .dialect = request.dialect,
        .facts = {.revision = planner_revision, .time_zone = facts.time_zone, .alteration = facts.alteration}};
    return std::make_shared<const Opposite>(Opposite{whole, diff(whole)});
}

std::string droppedName(const TablePair& table, const Request& request) {
    return helperTable(HelperRole::Dropped, request.run, table.number);
}

}  // namespace remold::migration
