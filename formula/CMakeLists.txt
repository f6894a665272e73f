remold_layer(formula)
target_include_directories(remold_formula SYSTEM PRIVATE ${PEGTL_INCLUDE_DIR} ${UTFCPP_INCLUDE_DIR})
target_link_libraries(remold_formula PRIVATE $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
