remold_layer(schema)
target_include_directories(remold_schema SYSTEM PRIVATE ${PEGTL_INCLUDE_DIR})
target_link_libraries(remold_schema PUBLIC remold::formula PRIVATE $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
