#include "query/src/compile/request.hpp"

#include "formula/src/binding/binder.hpp"

namespace remold::sql {
namespace {

/// Each variable-length part is prefixed with its length, so different requests never give the same key.
class CacheKey {
public:
    CacheKey() { bytes_.reserve(usual_size); }

    void addNumber(auto number) { bytes_.append(reinterpret_cast<const char*>(&number), sizeof number); }

    void addText(std::string_view text) {
        addNumber(text.size());
        bytes_ += text;
    }

    void addTypeOf(const Value& value) {
        if (const auto* items = std::get_if<Value::List>(&value.data())) {
            if (const auto type = formula::longListType(*items)) {
                bytes_ += type->nullable ? 'N' : 'M';
                addNumber(std::max(type->max_chars, type->max_bytes));
                return addType(*type);
            }
            bytes_ += 'L';
            addNumber(items->size());
            for (const auto& item : *items) addTypeOf(item);
            return;
        }
        addType(formula::parameterType(value));
    }

    std::string take() { return std::move(bytes_); }

private:
    void addType(const formula::Type& type) {
        bytes_ +=
            {'T', static_cast<char>(type.kind), static_cast<char>(type.is_unsigned), static_cast<char>(type.bits)};
        addNumber(type.precision);
        addNumber(type.scale);
    }

    static constexpr std::size_t usual_size = 256;

    std::string bytes_;
};

}  // namespace

Parameters parametersOf(const Request& request) {
    Parameters parameters;
    for (const auto& clause : request.clauses) {
        for (const auto& value : clause->formula.parameters) parameters.push_back(&value);
    }
    return parameters;
}

Request withClause(Request request, Part part, Formula formula) {
    request.clauses.push_back(std::make_shared<const Clause>(Clause{part, std::move(formula)}));
    return request;
}

Request withValues(Request request, Part part, std::vector<Value> values) {
    Formula formula("");
    formula.parameters = std::move(values);
    return withClause(std::move(request), part, std::move(formula));
}

std::string cacheKey(const Request& request, Purpose purpose, const Record& written) {
    CacheKey key;
    key.addNumber(purpose);
    key.addText(request.table);
    key.addNumber(request.limit.has_value());
    key.addNumber(request.limit.value_or(0));
    key.addNumber(request.offset);
    key.addNumber(request.distinct);
    key.addNumber(request.lock);
    key.addNumber(request.lock_wait);
    key.addNumber(request.clauses.size());
    for (const auto& clause : request.clauses) {
        key.addNumber(clause->part);
        key.addText(clause->formula.text);
        key.addNumber(clause->formula.parameters.size());
        for (const auto& value : clause->formula.parameters) key.addTypeOf(value);
    }
    for (const auto& [property, value] : written) {
        key.addText(property);
        key.addNumber(value.isNull());
    }
    return key.take();
}

}  // namespace remold::sql
