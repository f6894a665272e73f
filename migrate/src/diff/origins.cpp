#include "migrate/src/diff/origins.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "migrate/src/diff/matching.hpp"
#include "schema/src/scope.hpp"

namespace remold::migration {
namespace {

using formula::excerpt;
using formula::Syntax;
using schema::Property;
using schema::Table;

/// Whether the file leaves it to be what every table has.
bool isStandardTitle(const Table& table, const Property& property) {
    const auto& title = schema::standardProperties().back();
    return !table.plain && property.name == title.name &&
           printDefinition(table, property) == printDefinition(table, title);
}

PropertyPair takenFrom(const Table& source, const Table& table, const Property& property) {
    // A formula that is only a name is a copy, which keeps more than a formula could: a ref stays that ref.
    const auto* copied = property.convert ? namedBy(*property.convert, source) : nullptr;
    if (copied != nullptr && (!property.sql.opaque || copied->sql.type == property.sql.type))
        return {copied, &property};
    if (property.convert || !property.lookup.empty()) return {nullptr, &property, instructionOf(property)};
    const bool own = property.formula || !property.sql.generated.empty() ||
                     (table.origin->distinct && (property.auto_increment || isStandardTitle(table, property)));
    const auto* namesake = own ? nullptr : source.find(property.name);
    if (namesake == nullptr && !property.sql.default_value.empty())
        return {nullptr, &property, source::ServerDefault{}};
    return {namesake, &property};
}

/// nullptr if the table has no @from, or the database has no such table.
const TablePair* sourceOf(const Table& table, const SchemaDiff& diff) {
    const auto found = std::ranges::find_if(diff.tables, [&](const TablePair& each) {
        return table.origin && each.from != nullptr && each.from->name == table.origin->table;
    });
    return found == diff.tables.end() ? nullptr : &*found;
}

TablePair originOf(const TablePair& table, const TablePair& source, SchemaDiff& diff) {
    const auto& to = *table.to;
    table_kind::Origin kind{.removal = {to.drop_rows.has_value()}, .source = source.number};
    for (const auto& index : to.indexes) {
        if (!index.keep_first.empty()) kind.removal.deduplicated.push_back(&index);
    }
    TablePair origin{.from = source.from,
                     .to = &to,
                     .from_model = source.from_model,
                     .kind = kind,
                     .physical = source.from->name,
                     .number = table.number};
    if (to.origin->distinct) {
        // Its rows are the different ones, which have numbers in the place of a key.
        auto keyless = std::make_shared<Table>(*source.from);
        keyless->key.clear();
        keyless->indexes.clear();
        origin.from = diff.own_tables.emplace_back(std::move(keyless)).get();
    }
    for (const auto& property : to.properties) origin.properties.push_back(takenFrom(*origin.from, to, property));
    return origin;
}

class OriginChecker {
public:
    OriginChecker(SchemaDiff& diff, const schema::Model& stored, const schema::Model& file)
        : diff_(diff), file_(file), stored_(stored) {}

    void run() {
        for (const auto& table : diff_.tables) {
            if (table.to == nullptr || table.isAdopted()) continue;
            if (table.from != nullptr) {
                checkExisting(table);
            } else if (sourceOf(*table.to, diff_) == nullptr) {
                pointOutIdle(*table.to);
            }
        }
    }

private:
    void checkExisting(const TablePair& table) const {
        const auto& origin = table.to->origin;
        if (!origin || origin == table.from->origin) return;
        file_.fail(origin->span,
                   fmt::format("@from fills a new table, and {} exists already; remove it, and read {} with @convert",
                               excerpt(table.name()), excerpt(origin->table)));
    }

    /// A new table has no rows to convert. That is as it should be in a database that is built from a later file.
    void pointOutIdle(const Table& table) {
        if (stored_.tables.empty()) return;
        if (const auto& origin = table.origin) {
            std::vector<std::string> names;
            for (const auto& each : stored_.tables) names.push_back(each.name);
            const auto problem = fmt::format("the database has no table {} to fill {} from", excerpt(origin->table),
                                             excerpt(table.name));
            const auto is_dropping = [](const TablePair& each) {
                return each.from != nullptr && std::ranges::count(each.properties, nullptr, &PropertyPair::to) > 0;
            };
            if (std::ranges::any_of(diff_.tables, is_dropping))
                file_.fail(origin->span, fmt::format("{}{}\n@from names a table as it was before this migration.",
                                                     problem, formula::suggestion(origin->table, names)));
            diff_.notes.push_back(problem + ", so that starts empty");
            return;
        }
        for (const auto& property : table.properties) {
            std::set<std::string> names;
            if (property.convert) addNames(*property.convert, names);
            for (const auto& part : property.lookup) addNames(part.formula, names);
            if (!property.convert && property.lookup.empty()) continue;
            const auto problem =
                fmt::format("the {} of {} has no rows to read, since table {} is new",
                            property.convert ? "@convert" : "@lookup", excerpt(property.name), excerpt(table.name));
            refuseIfDropped(names, property, problem);
            diff_.notes.push_back(problem + "; @from(...) would fill it");
        }
    }

    void refuseIfDropped(const std::set<std::string>& names, const Property& reader, const std::string& problem) const {
        for (const auto& table : diff_.tables) {
            for (const auto& pair : table.properties) {
                if (pair.to != nullptr || !names.contains(pair.from->name)) continue;
                file_.fail(reader.span,
                           fmt::format("{}, and {} of table {} would be dropped; fill the new table with @from({}), "
                                       "whose formulas read that table's row",
                                       problem, excerpt(pair.from->name), excerpt(table.from->name),
                                       formula::printable(table.from->name)));
            }
        }
    }

    SchemaDiff& diff_;

    const schema::Model& file_;
    const schema::Model& stored_;
};

}  // namespace

void addNames(const Syntax& formula, std::set<std::string>& names) {
    if (formula.form == Syntax::Form::Name) names.insert(formula.names.begin(), formula.names.end());
    for (const auto& operand : formula.operands) addNames(operand, names);
}

const Property* namedBy(const Syntax& formula, const Table& table) {
    const auto* property =
        formula.form == Syntax::Form::Name && formula.names.size() == 1 ? table.find(formula.names.front()) : nullptr;
    return property != nullptr && property->isStored() ? property : nullptr;
}

void pairOrigins(SchemaDiff& diff) {
    for (auto& table : diff.tables) {
        const auto* source = isOneOf<table_kind::Created>(table.kind) ? sourceOf(*table.to, diff) : nullptr;
        if (source != nullptr)
            table.kind = table_kind::Filled{std::make_shared<TablePair>(originOf(table, *source, diff))};
    }
}

void checkOrigins(SchemaDiff& diff, const schema::Model& stored, const schema::Model& file) {
    OriginChecker(diff, stored, file).run();
}

}  // namespace remold::migration
