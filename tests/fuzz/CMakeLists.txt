# libFuzzer programs for the readers, with the model library built for coverage under the sanitizers.
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "Clang" OR NOT VOLTCONE_SANITIZE)
    message(FATAL_ERROR "VOLTCONE_FUZZ needs clang++ and VOLTCONE_SANITIZE=ON")
endif()
target_compile_options(voltcone_model PRIVATE -fsanitize=fuzzer-no-link)

foreach(reader dss matpower table)
    add_executable(fuzz_${reader} ${reader}.cpp)
    target_link_libraries(fuzz_${reader} PRIVATE voltcone_model)
    target_link_options(fuzz_${reader} PRIVATE -fsanitize=fuzzer)
endforeach()
