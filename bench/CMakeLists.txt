find_package(benchmark REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(LAPACKE REQUIRED IMPORTED_TARGET lapacke openblas)

# One program per file, each with its own main.
add_custom_target(benchmarks)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source ${sources})
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE voltcone_solver benchmark::benchmark nlohmann_json::nlohmann_json)
    add_dependencies(benchmarks ${name})
    # No test runs them, so the sanitizer build only lists them for clang-tidy.
    set_target_properties(${name} PROPERTIES EXCLUDE_FROM_ALL ${VOLTCONE_SANITIZE})
endforeach()
target_link_libraries(projection PRIVATE PkgConfig::LAPACKE)
