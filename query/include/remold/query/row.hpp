#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include <remold/formula/value.hpp>

namespace remold {

/// One row of a result. It owns its values, outlives its Database, and is safe to read from several threads.
class Row {
public:
    /// The aliases of the selected formulas, in order.
    const std::vector<std::string>& names() const noexcept { return *names_; }
    const std::vector<Value>& values() const noexcept { return values_; }

    /// Throws Error, with the nearest name, if nothing was selected under this one.
    const Value& operator[](std::string_view name) const { return values_[position(name)]; }

    /// The value as T, by the rules of Value::as. NULL needs a std::optional. Throws ValueError, naming the alias.
    template <class T>
    T get(std::string_view name) const {
        const Value& value = (*this)[name];
        try {
            return value.as<T>();
        } catch (const ValueError& error) {
            refuse(name, error);
        }
    }

    /// For display: "sku: A-1, price: 9.50".
    std::string text() const;

private:
    friend class Database;
    friend class Query;

    Row(std::shared_ptr<const std::vector<std::string>> names, std::vector<Value> values)
        : names_(std::move(names)), values_(std::move(values)) {}

    std::size_t position(std::string_view name) const;
    [[noreturn]] static void refuse(std::string_view name, const ValueError& error);

    std::shared_ptr<const std::vector<std::string>> names_;
    std::vector<Value> values_;
};

}  // namespace remold
