remold_test_suite(tests_migrations
    SLOW crashes stress family_stress giving_way control across_writes computed_changes growth
    SHORT changes definitions following keys foreign_columns live_writes product_story pulling released_format_1
        live_cascades cut_overs references_keep_rows)
add_dependencies(tests_migrations remold)
target_link_libraries(tests_migrations PRIVATE nlohmann_json::nlohmann_json)

add_executable(format1_program released/format1/program.cpp)
target_link_libraries(format1_program PRIVATE remold::remold)
add_dependencies(tests_migrations format1_program)
target_compile_definitions(tests_migrations PRIVATE FORMAT1_PROGRAM="$<TARGET_FILE:format1_program>")
