# The programs, the library, its headers, and what find_package(netrisk) needs.
include(CMakePackageConfigHelpers)
set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/netrisk)

install(TARGETS netrisk EXPORT netrisk)
install(TARGETS netrisk_program)
if(TARGET netrisk-mpi)
  install(TARGETS netrisk-mpi)
endif()
install(DIRECTORY include/netrisk TYPE INCLUDE)
install(EXPORT netrisk NAMESPACE netrisk:: FILE netrisk-config.cmake DESTINATION ${package_directory})
write_basic_package_version_file(netrisk-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/netrisk-config-version.cmake DESTINATION ${package_directory})
