# The public library. Its users see include/ and nothing else.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(voltcone_api STATIC ${sources})
add_library(voltcone::voltcone ALIAS voltcone_api)
set_target_properties(voltcone_api PROPERTIES OUTPUT_NAME voltcone EXPORT_NAME voltcone)
target_include_directories(voltcone_api PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_compile_features(voltcone_api INTERFACE cxx_std_17)
target_link_libraries(voltcone_api PRIVATE voltcone_solver)
