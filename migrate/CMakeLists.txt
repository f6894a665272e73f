remold_layer(migrate)
target_link_libraries(remold_migrate PUBLIC remold::query PRIVATE $<BUILD_INTERFACE:nlohmann_json::nlohmann_json> Threads::Threads)
set_source_files_properties(src/server/release.cpp PROPERTIES COMPILE_DEFINITIONS REMOLD_VERSION="${PROJECT_VERSION}")

# The top layer brings the others with it.
add_library(remold::remold ALIAS remold_migrate)
set_target_properties(remold_migrate PROPERTIES EXPORT_NAME remold)
