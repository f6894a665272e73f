#include "migrate/src/diff/origins.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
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
    if (copied != nullptr && !property.sql.opaque) return {copied, &property};
    if (property.convert || !property.lookup.empty()) return {nullptr, &property, true};
    const bool own = property.formula || !property.sql.generated.empty() ||
                     (table.origin->distinct && (property.auto_increment || isStandardTitle(table, property)));
    const auto* namesake = own ? nullptr : source.find(property.name);
    return {.from = namesake, .to = &property, .by_server = namesake == nullptr && !property.sql.default_value.empty()};
}

class OriginMatcher {
public:
    OriginMatcher(SchemaDiff& diff, const Request& request)
        : diff_(diff),
          request_(request),
          file_((request.undoing() ? request.from : request.to).model()),
          stored_((request.undoing() ? request.to : request.from).model()) {}

    void run() {
        for (auto& table : diff_.tables) {
            if (table.to == nullptr || request_.facts.adopted.contains(table.name())) continue;
            table.from != nullptr ? checkExisting(table) : matchNew(table);
        }
    }

private:
    void checkExisting(const TablePair& table) const {
        const auto& origin = table.to->origin;
        if (!origin || origin == table.from->origin || request_.taken_back) return;
        file_.fail(origin->span,
                   fmt::format("@from fills a new table, and {} exists already; remove it, and read {} with @convert",
                               excerpt(table.name()), excerpt(origin->table)));
    }

    void matchNew(TablePair& table) {
        const auto& to = *table.to;
        const auto source = std::ranges::find_if(diff_.tables, [&](const TablePair& each) {
            return to.origin && each.from != nullptr && each.from->name == to.origin->table;
        });
        if (source == diff_.tables.end()) return pointOutIdle(to);

        auto origin = std::make_shared<TablePair>(TablePair{source->from, &to, &stored_, {}, source->from->name});
        if (to.origin->distinct) {
            // Its rows are the different ones, which have numbers in the place of a key.
            auto keyless = std::make_shared<Table>(*source->from);
            keyless->key.clear();
            keyless->indexes.clear();
            origin->from = diff_.own_tables.emplace_back(std::move(keyless)).get();
        }
        for (const auto& property : to.properties) origin->properties.push_back(takenFrom(*origin->from, to, property));
        origin->number = table.number;
        origin->is_origin = true;
        origin->drops_rows = to.drop_rows.has_value();
        for (const auto& index : to.indexes) {
            if (!index.keep_first.empty()) origin->deduplicated.push_back(&index);
        }
        table.origin = std::move(origin);
    }

    /// A new table has no rows to convert. That is as it should be in a database that is built from a later file.
    void pointOutIdle(const Table& table) {
        if (stored_.tables.empty() || request_.taken_back) return;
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
    const Request& request_;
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

void pairOrigins(SchemaDiff& diff, const Request& request) {
    OriginMatcher(diff, request).run();
}

}  // namespace remold::migration
