voltcone_library(voltcone_model)
target_link_libraries(voltcone_model PUBLIC $<BUILD_INTERFACE:Eigen3::Eigen> fmt::fmt PRIVATE tomlplusplus::tomlplusplus)
