#include <remold/schema/schema.hpp>

#include <array>
#include <cerrno>
#include <cstdio>
#include <system_error>

#include <fmt/format.h>

#include "formula/src/values/text.hpp"
#include "schema/src/builder.hpp"

namespace remold {
namespace {

constexpr std::size_t max_file_mebibytes = 8;

/// Reads until the end, as a pipe has no size to ask for.
std::string readFile(const std::filesystem::path& path) {
    const auto failure = [&](const std::string& reason) {
        return Error(fmt::format("cannot read the schema file '{}': {}", formula::printable(path.string()), reason));
    };
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"), std::fclose);
    if (!file) throw failure(std::generic_category().message(errno));

    std::string bytes;
    std::array<char, 16384> block{};
    while (const auto count = std::fread(block.data(), 1, block.size(), file.get())) {
        bytes.append(block.data(), count);
        if (bytes.size() > max_file_mebibytes << 20U) {
            throw failure(fmt::format("it is larger than {} MiB", max_file_mebibytes));
        }
    }
    if (std::ferror(file.get()) != 0) throw failure(std::generic_category().message(errno));
    return bytes;
}

}  // namespace

Schema::Schema() : model_(std::make_shared<schema::Model>()) {}

Schema Schema::load(const std::filesystem::path& path) {
    return parse(readFile(path), path.string());
}

Schema Schema::parse(std::string_view text, std::string name) {
    auto model = std::make_shared<schema::Model>();
    model->name = std::move(name);
    try {
        model->text = formula::decodeFile(text, model->name);
        schema::build(*model);
    } catch (const FormulaError& error) {
        throw SchemaError(error.what(), error.reason(), error.line(), error.column());
    }
    return Schema(std::move(model));
}

const std::string& Schema::name() const {
    return model_->name;
}

std::string Schema::text() const {
    return schema::print(*model_);
}

std::vector<std::string> Schema::tableNames() const {
    std::vector<std::string> names;
    names.reserve(model_->tables.size());
    for (const auto& table : model_->tables) names.push_back(table.name);
    return names;
}

}  // namespace remold
