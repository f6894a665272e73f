remold_layer(migrate)
target_link_libraries(remold_migrate PUBLIC remold::query PRIVATE $<BUILD_INTERFACE:nlohmann_json::nlohmann_json> Threads::Threads)

# The top layer brings the others with it.
add_library(remold::remold ALIAS remold_migrate)
set_target_properties(remold_migrate PROPERTIES EXPORT_NAME remold)
