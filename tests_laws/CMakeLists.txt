file(GLOB sources CONFIGURE_DEPENDS *.cpp)
set(fixtures ${PROJECT_SOURCE_DIR}/tests_migrations/fixtures)
add_executable(tests_laws ${sources} ${fixtures}/migration_fixture.cpp ${fixtures}/shop_fixture.cpp)
remold_configure(tests_laws)
target_compile_options(tests_laws PRIVATE $<$<CONFIG:Release>:-O0> $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
set_source_files_properties(main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(tests_laws PRIVATE remold_tests_support nlohmann_json::nlohmann_json)


add_test(NAME tests_laws COMMAND tests_laws --report_level=short )
