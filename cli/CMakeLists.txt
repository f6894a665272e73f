find_package(CLI11 REQUIRED)
pkg_check_modules(libedit REQUIRED IMPORTED_TARGET libedit)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(remold ${sources})
remold_configure(remold)
set_target_properties(remold PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set_source_files_properties(arguments.cpp PROPERTIES COMPILE_DEFINITIONS REMOLD_VERSION="${PROJECT_VERSION}")
target_link_libraries(remold PRIVATE
    remold::remold CLI11::CLI11 nlohmann_json::nlohmann_json PkgConfig::libedit Threads::Threads)
