// Any bytes give a schema or a SchemaError, and a schema's text parses back to the same text.
#include <cstdint>
#include <cstdlib>
#include <optional>

#include <remold/schema/schema.hpp>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    std::optional<remold::Schema> schema;
    try {
        schema = remold::Schema::parse({reinterpret_cast<const char*>(data), size});
    } catch (const remold::SchemaError&) {
        return 0;
    }
    const auto text = schema->text();
    if (remold::Schema::parse(text).text() != text) std::abort();
    return 0;
}
