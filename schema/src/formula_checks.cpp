#include <algorithm>
#include <map>

#include <fmt/format.h>

#include "formula/src/types/typing.hpp"
#include "formula/src/values/text.hpp"
#include "schema/src/builder.hpp"
#include "schema/src/scope.hpp"

namespace remold::schema {
namespace {

using formula::excerpt;
using formula::ExprPtr;

void checkDefault(const Model& model, const Property& property) {
    const auto value = defaultOf(model, property);
    const auto* literal = value ? std::get_if<formula::Literal>(&value->node) : nullptr;
    if (literal == nullptr || literal->value.isNull() || property.choices.empty()) return;
    if (std::ranges::count(property.choices, literal->value) > 0) return;
    model.fail(property.default_value->span, "the default is not among the values of @select");
}

void checkDerivation(const Model& model, const Table& table, const Property& property) {
    const auto value = formulaOf(model, table, property);
    if (property.isStored() && formula::hasRelated(value)) {
        model.fail(property.formula->span,
                   "nothing keeps an aggregate over other rows current; use @virtual, or @convert for a value that is "
                   "set once");
    }
    if (property.isStored() && formula::isVolatile(value)) {
        model.fail(property.formula->span,
                   "this formula gives another value each time, so a stored result would be stale; "
                   "use @virtual, or @default for a value that is set once");
    }
}

/// A rule is checked only when its row is written, so it may not depend on the clock, on chance or on other rows.
void checkRule(const Model& model, const Property& property, const Rule& rule) {
    const auto at = rule.name == "check" ? property.check->span : property.span;
    if (formula::isVolatile(rule.condition)) {
        model.fail(at, fmt::format("@{} cannot depend on what changes by itself, such as the time", rule.name));
    }
    for (const auto& field : formula::fieldsOf(rule.condition)) {
        if (field.path.empty()) continue;
        model.fail(at, fmt::format("@{} can read only its own row, and this reads table {}", rule.name,
                                   excerpt(field.path.front().table)));
    }
}

/// Notes which of the row's own properties a formula names.
class RecordingScope : public TableScope {
public:
    RecordingScope(const Model& model, const Table& table, std::vector<const Property*>& used)
        : TableScope(model, table), table_(table), used_(used) {}

    ExprPtr resolve(std::span<const std::string> path) const override {
        record([&](const Property& property) { return property.name == path.front(); });
        return TableScope::resolve(path);
    }
    ExprPtr readColumn(const std::string& name, const std::optional<formula::Type>& type) const override {
        record([&](const Property& property) {
            return property.column && formula::equalsIgnoringCase(*property.column, name);
        });
        return TableScope::readColumn(name, type);
    }
    ExprPtr readData(const std::string& key, const std::optional<formula::Type>& type) const override {
        record([&](const Property& property) { return property.isImplicit() && property.name == key; });
        return TableScope::readData(key, type);
    }

private:
    template <class Test>
    void record(const Test& test) const {
        const auto found = std::ranges::find_if(table_.properties, test);
        if (found != table_.properties.end()) used_.push_back(&*found);
    }

    const Table& table_;
    std::vector<const Property*>& used_;
};

/// Looks for properties of one row that are computed from each other.
class CycleSearch {
public:
    CycleSearch(const Model& model, const Table& table) : model_(model) {
        for (const auto& property : table.properties) {
            if (!property.formula) continue;
            formula::bind(*property.formula, model.source(), RecordingScope(model, table, inputs_[&property]));
        }
    }

    void run() {
        while (!inputs_.empty()) visit(*inputs_.begin()->first);
    }

private:
    void visit(const Property& property) {
        if (const auto start = std::ranges::find(trail_, &property); start != trail_.end()) {
            std::string cycle;
            std::for_each(start, trail_.end(), [&](const auto* link) { cycle += link->name + " -> "; });
            model_.fail(property.span, fmt::format("{} is computed from itself: {}", excerpt(property.name),
                                                   formula::printable(cycle + property.name)));
        }
        const auto unvisited = inputs_.extract(&property);
        if (unvisited.empty()) return;
        trail_.push_back(&property);
        for (const auto* input : unvisited.mapped()) visit(*input);
        trail_.pop_back();
    }

    const Model& model_;
    std::map<const Property*, std::vector<const Property*>> inputs_;  ///< Of the properties not visited yet.
    std::vector<const Property*> trail_;
};

void checkTable(const Model& model, const Table& table) {
    for (const auto& property : table.properties) {
        checkDefault(model, property);
        if (property.formula) checkDerivation(model, table, property);
    }
    CycleSearch(model, table).run();
    for (const auto& rule : rulesOf(model, table)) checkRule(model, table.at(rule.property), rule);
}

}  // namespace

void checkFormulas(const Model& model) {
    for (const auto& table : model.tables) {
        try {
            checkTable(model, table);
        } catch (const formula::TypeError& error) {
            // A formula right at the nesting limit exceeds it once it is converted to its property's type.
            model.fail(table.span, error.what());
        }
    }
}

}  // namespace remold::schema
