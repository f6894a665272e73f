# One libFuzzer program for each *_fuzzer.cpp. scripts/fuzz builds and runs them.
file(GLOB fuzzers CONFIGURE_DEPENDS *_fuzzer.cpp)
foreach(source IN LISTS fuzzers)
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    remold_configure(${name})
    target_link_libraries(${name} PRIVATE remold::query)
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
endforeach()
