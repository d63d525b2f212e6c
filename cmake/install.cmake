# What `cmake --install` copies, in two components: `program` and `library`. No file names the prefix, so the whole tree
# may be moved.
include(CMakePackageConfigHelpers)

if(TARGET voltcone)
    install(TARGETS voltcone COMPONENT program)
    install(DIRECTORY data/ DESTINATION ${CMAKE_INSTALL_DATADIR}/voltcone/examples COMPONENT program)
    install(FILES README.md DEVELOPERS.md DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT program)
    install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT program)

    # The manual's links and commands call the examples data/.
    file(RELATIVE_PATH to_examples ${CMAKE_INSTALL_FULL_DOCDIR} ${CMAKE_INSTALL_FULL_DATADIR}/voltcone/examples)
    file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/manual)
    file(CREATE_LINK ${to_examples} ${PROJECT_BINARY_DIR}/manual/data SYMBOLIC)
    install(FILES ${PROJECT_BINARY_DIR}/manual/data DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT program)

    # The notices of what is compiled into the program, where the system has them as Debian does.
    foreach(package libjs-chart.js libcli11-dev nlohmann-json3-dev libeigen3-dev)
        install(FILES /usr/share/doc/${package}/copyright DESTINATION ${CMAKE_INSTALL_DOCDIR}/third-party
                RENAME ${package}.copyright COMPONENT program OPTIONAL)
    endforeach()
endif()

install(TARGETS voltcone_api EXPORT voltcone-targets COMPONENT library INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY api/include/ TYPE INCLUDE COMPONENT library)
foreach(part solver model kernels kernels_cuda kernels_openmp)
    if(TARGET voltcone_${part})
        set_target_properties(voltcone_${part} PROPERTIES EXPORT_NAME internal_${part})
        install(TARGETS voltcone_${part} EXPORT voltcone-targets DESTINATION ${CMAKE_INSTALL_LIBDIR}/voltcone
                COMPONENT library)
    endif()
endforeach()

set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/voltcone)
configure_file(cmake/voltcone-config.cmake.in config/voltcone-config.cmake @ONLY)
write_basic_package_version_file(config/voltcone-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT voltcone-targets NAMESPACE voltcone:: DESTINATION ${config_folder} COMPONENT library)
install(FILES ${PROJECT_BINARY_DIR}/config/voltcone-config.cmake ${PROJECT_BINARY_DIR}/config/voltcone-config-version.cmake
        DESTINATION ${config_folder} COMPONENT library)
