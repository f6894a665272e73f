#include "migrate/src/expansion/both_layouts.hpp"

#include <algorithm>

#include "formula/src/values/text.hpp"
#include "migrate/src/convert/conversion.hpp"
#include "migrate/src/expansion/breaks.hpp"
#include "schema/src/sql_type.hpp"

namespace remold::migration {
namespace {

using formula::Kind;
using formula::Type;
using schema::Property;
using schema::Table;

void takeType(Property& property, const Property& from) {
    property.type = from.type.orNull(property.type.nullable);
    if (property.sql.isEnum() || from.sql.isEnum()) property.choices = from.choices;
    std::tie(property.sql.type, property.sql.opaque, property.sql.implied_collation) =
        std::tie(from.sql.type, from.sql.opaque, from.sql.implied_collation);
}

/// For two types of which neither holds the other's values. Where there is no third that does, the old one stays.
void widenForBoth(Property& old, const Property& now) {
    const auto is_exact = [](const Property& each) {
        return (each.type.kind == Kind::Int || each.type.kind == Kind::Decimal) && !each.sql.opaque;
    };
    if (!is_exact(old) || !is_exact(now)) return;
    const int scale = std::max(old.type.scale, now.type.scale);
    const int digits = std::min(formula::max_precision, std::max(wholeDigits(old.type), wholeDigits(now.type)) + scale);
    const Property wide{.type = old.type.kind == now.type.kind && now.type.kind == Kind::Int
                                    ? Type::integer(64)
                                    : Type::decimal(digits, scale)};
    if (fitsIn(old.type, wide.type)) takeType(old, wide);
}

/// A rule holds meanwhile only as far as both layouts have it.
void relax(Property& property, const Property& other) {
    if (property.check != other.check) property.check.reset();
    if (property.sql.check != other.sql.check) property.sql.check.clear();
    if (property.choices.empty()) return;
    if (other.choices.empty() || property.type.kind != other.type.kind) {
        if (!property.sql.isEnum()) property.choices.clear();
        return;
    }
    for (const auto& choice : other.choices) {
        if (std::ranges::count(property.choices, choice) == 0) property.choices.push_back(choice);
    }
    if (property.sql.isEnum()) applySqlType(property, schema::enumType(property.choices));
}

/// Gives the table its old name again wherever a new table or property refers to it.
void useOldName(schema::Reference& reference, const SchemaDiff& diff) {
    if (!diff.by_new_name.contains(reference.table)) return;
    if (const auto* old = diff.sourceOf(reference.table).from) reference.table = old->name;
}

class TableUnion {
public:
    TableUnion(const source::OtherLayout& source, const Evaluator& evaluate, std::vector<Break>& breaks)
        : source_(source), pair_(source.table()), table_(*pair_.from) {
        for (const auto& twins : twinsOf(pair_, *source.whole)) {
            if (auto chosen = chooseDefaults(twins, source, evaluate)) {
                defaults_.merge(*chosen);
                continue;
            }
            const auto own = std::ranges::find_if(breaks, [&](const Break& each) {
                return each.table == pair_.name() && each.property == nameInPlan(*twins.olds.front());
            });
            own->expand_helps = false;
            own->advice = unlike_defaults;
        }
    }

    Table make() {
        if (!formula::equalsIgnoringCase(pair_.to->name, table_.name)) table_.alias = pair_.to->name;
        for (std::size_t i = 0; i < table_.properties.size(); ++i)
            keep(*pair_.successorOf(&pair_.from->properties[i]), table_.properties[i]);
        auto place = table_.properties.begin();
        for (const auto& pair : pair_.properties) {
            if (pair.to == nullptr) continue;
            // Behind its twin, it has that one's place after the contraction.
            if (pair.from != nullptr)
                place = std::ranges::find(table_.properties, pair.from->name, &Property::name) + 1;
            if (!isShared(pair)) place = table_.properties.insert(place, added(pair)) + 1;
        }
        addIndexes();
        addForeignKeys();
        std::erase_if(table_.sql.checks, [&](const schema::SqlCheck& check) {
            return std::ranges::count(pair_.to->sql.checks, check) == 0;
        });
        for (const auto& indexer : pair_.to->indexers) {
            if (std::ranges::count(table_.indexers, indexer) == 0) table_.indexers.push_back(indexer);
        }
        return std::move(table_);
    }

private:
    const std::string& nameInPlan(const Property& old) const {
        const auto* now = pair_.successorOf(&old)->to;
        return (now != nullptr ? now : &old)->name;
    }

    const std::string& nameOf(const std::string& new_name) const {
        const auto& pair = pair_.sourceOf(new_name);
        return (isShared(pair) ? pair.from : pair.to)->name;
    }

    /// The default for the rows of the code that does not know it. NULL where one value for all could break a rule.
    static Value defaultForOthers(const Property& property, const Table& table) {
        const auto has_it = [&](const auto& rule) { return std::ranges::count(rule.properties, property.name) > 0; };
        const bool has_rule = property.reference || property.check || !property.sql.check.empty() ||
                              std::ranges::any_of(table.sql.foreign_keys, has_it) ||
                              std::ranges::any_of(table.indexes, [&](const schema::Index& index) {
                                  return index.unique && has_it(index);
                              });
        return has_rule && !has_it(table.primary) ? Value() : someDefault(property);
    }

    void keep(const PropertyPair& pair, Property& property) const {
        if (isShared(pair)) return share(*pair.to, property);
        const auto has_rule = [](const Property& each) {
            return each.check || !each.sql.check.empty() || !each.choices.empty();
        };
        if (pair.to != nullptr && (!pair.converts() || !has_rule(*pair.to))) relax(property, *pair.to);
        if (isDemanded(property))
            giveDefault(property, defaults_.contains(pair.from) ? defaults_.at(pair.from)
                                                                : defaultForOthers(property, *pair_.from));
    }

    void share(const Property& now, Property& property) const {
        if (property.formula) {
            const auto name = property.name;
            const bool was_demanded = isDemanded(property);
            (property = now).name = name;
            if (isDemanded(now) && !was_demanded) giveDefault(property, defaultForOthers(now, *pair_.to));
            return;
        }
        if (!isWritten(&now) || !isWritten(&property)) return;
        if (holdsAllOf(now, property)) {
            takeType(property, now);
        } else if (!holdsAllOf(property, now)) {
            widenForBoth(property, now);
        }
        relax(property, now);
        const bool is_in_key = std::ranges::count(table_.key, property.name) > 0;
        property.type.nullable |= now.type.nullable && !is_in_key && !property.auto_increment;
        property.auto_increment |= now.auto_increment && table_.key == pair_.to->key && is_in_key;
        if (!property.column) property.column = now.column;
        if (!now.default_value && now.sql.default_value.empty()) return;
        property.default_value = now.default_value;
        property.sql.default_value = now.sql.default_value;
    }

    Property added(const PropertyPair& pair) const {
        auto property = *pair.to;
        property.after.reset();
        if (property.reference) useOldName(*property.reference, source_.whole->diff);
        if (pair.from != nullptr && property.reference) property.reference->name.clear();
        if (pair.readsOldRow() && isWritten(&property)) {
            if (pair.from == nullptr || pair.converts() || !pair.from->reference) property.reference.reset();
            property.check.reset();
            property.sql.check.clear();
            if (!property.sql.isEnum()) property.choices.clear();
        }
        if (!isDemanded(property)) return property;
        auto own = source_;
        own.property = property.name;
        const auto value = pair.converts() ? ruleOf(own).value : nullptr;
        const auto* constant = value ? constantOf(value) : nullptr;
        giveDefault(property, defaults_.contains(pair.to) ? defaults_.at(pair.to)
                              : constant != nullptr       ? *constant
                                                          : defaultForOthers(*pair.to, *pair_.to));
        return property;
    }

    /// Whether the index is unique on the same values as an old one, and so is no new rule.
    bool wasUnique(const schema::Index& index) const {
        const auto is_same = [&](const std::string& name) {
            const auto& pair = pair_.sourceOf(name);
            return isShared(pair) || (!pair.converts() && holdsAllOf(*pair.to, *pair.from) &&
                                      collationOf(*pair.to) == collationOf(*pair.from) &&
                                      (pair.to->type.nullable || !pair.from->type.nullable));
        };
        return std::ranges::any_of(pair_.from->indexes, [&](const schema::Index& old) {
            const auto successor = pair_.successorOf(old);
            return old.unique && successor.properties == index.properties && successor.prefixes == index.prefixes &&
                   std::ranges::all_of(index.properties, is_same);
        });
    }

    void addIndexes() {
        for (auto index : pair_.to->indexes) {
            index.unique = index.unique && (wasUnique(index) || isLeftOutByOldCode(index.properties, pair_));
            const bool is_new_rule = !index.unique && std::ranges::count(pair_.to->indexes, index) == 0;
            const auto can_be_indexed = [&](const std::string& name) {
                return table_.at(name).column && (table_.at(name).type.kind != Kind::String ||
                                                  table_.at(name).type.max_chars != 0 || !index.unique);
            };
            index.renameProperties([&](const std::string& name) { return nameOf(name); });
            index.keep_first.clear();
            const auto is_alike = [&](const schema::Index& each) {
                return each.properties == index.properties && each.kind == index.kind;
            };
            if (index.isPrimary() || !index.expressions.empty() || std::ranges::any_of(table_.indexes, is_alike) ||
                !std::ranges::all_of(index.properties, can_be_indexed))
                continue;
            if (is_new_rule || std::ranges::count(table_.indexes, index.name, &schema::Index::name) > 0)
                index.name.clear();
            table_.indexes.push_back(std::move(index));
        }
    }

    void addForeignKeys() {
        for (auto key : pair_.to->sql.foreign_keys) {
            const bool is_renamed =
                key.properties.size() == 1 && pair_.sourceOf(key.properties.front()).from != nullptr &&
                !isShared(pair_.sourceOf(key.properties.front())) &&
                std::ranges::any_of(pair_.from->sql.foreign_keys, [&](const schema::ForeignKey& old) {
                    return pair_.successorOf(schema::Index{old.properties}).properties == key.properties;
                });
            if (!is_renamed && !isLeftOutByOldCode(key.properties, pair_)) continue;
            if (is_renamed) key.reference.name.clear();
            for (auto& name : key.properties) name = nameOf(name);
            useOldName(key.reference, source_.whole->diff);
            table_.sql.foreign_keys.push_back(std::move(key));
        }
    }

    source::OtherLayout source_;
    const TablePair& pair_;
    Table table_;
    InterimDefaults defaults_;
};

Table newTable(Table table, const SchemaDiff& diff) {
    for (auto& property : table.properties) {
        if (property.reference) useOldName(*property.reference, diff);
    }
    for (auto& key : table.sql.foreign_keys) useOldName(key.reference, diff);
    return table;
}

}  // namespace

BothLayouts bothLayouts(const std::shared_ptr<const Opposite>& whole, const Evaluator& evaluate) {
    BothLayouts both{.breaks = breaksOf(*whole)};
    const auto is_possible = [&] { return std::ranges::all_of(both.breaks, &Break::expand_helps); };
    if (!is_possible()) return both;
    schema::Model model;
    for (const auto& pair : whole->diff.tables) {
        if (pair.subject) continue;
        auto& table = model.tables.emplace_back(pair.to == nullptr ? *pair.from
                                                : pair.from == nullptr
                                                    ? newTable(*pair.to, whole->diff)
                                                    : TableUnion({whole, pair.number}, evaluate, both.breaks).make());
        const auto usual = !table.sql.default_collation.empty() ? table.sql.default_collation
                           : !table.sql.collation.empty()       ? table.sql.collation
                                                                : Layout().collation;
        for (auto& property : table.properties) property.sql.implied_collation &= collationOf(property) == usual;
        sortIndexes(table);
    }
    if (is_possible())
        both.schema = Schema::parse(print(withoutInstructions(std::move(model))), "the schema with both layouts");
    return both;
}

Schema contracted(const Opposite& whole) {
    auto model = withoutInstructions(whole.request.to.model());
    for (auto& table : model.tables) {
        const auto& pair = whole.diff.sourceOf(table.name);
        if (pair.from == nullptr) continue;
        if (pair.from->name != table.name) table.renamed_from = pair.from->name;
        for (auto& property : table.properties) {
            const auto& source = pair.sourceOf(property.name);
            if (isShared(source) && source.from->name != property.name) property.renamed_from = source.from->name;
        }
    }
    return Schema::parse(print(model), "the new layout");
}

}  // namespace remold::migration
