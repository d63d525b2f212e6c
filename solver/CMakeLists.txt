voltcone_library(voltcone_solver)
target_link_libraries(voltcone_solver PUBLIC voltcone_model voltcone_kernels Threads::Threads
                      PRIVATE hdf5::hdf5 hdf5::hdf5_hl PkgConfig::VOLTCONE_CBC)
set_source_files_properties(results/file_layout.cpp PROPERTIES COMPILE_DEFINITIONS VOLTCONE_VERSION="${PROJECT_VERSION}")
