# What `cmake --install` and the packages hold.

include(CMakePackageConfigHelpers)

# The supported interface. What these include is installed with them; no other header is.
set(pending
  tensor/tensor.hpp tensor/transform.hpp algebra/t_product.hpp algebra/t_svd.hpp
  tensor/complex.hpp algebra/svd_options.hpp operators/linear_operator.hpp operators/operators.hpp
  problems/objective.hpp problems/problems.hpp problems/generators.hpp
  solvers/solve.hpp solvers/options.hpp io/array.hpp core/error.hpp core/threads.hpp)
set(installed "")
while(pending)
  list(POP_FRONT pending header)
  if(header IN_LIST installed)
    continue()
  endif()
  list(APPEND installed ${header})
  set(file ${PROJECT_SOURCE_DIR}/src/tubal/${header})
  cmake_path(GET header PARENT_PATH folder)
  install(FILES ${file} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/tubal/${folder})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
  file(STRINGS ${file} includes REGEX "^#include \"tubal/")
  list(TRANSFORM includes REPLACE "^#include \"tubal/([^\"]+)\".*" "\\1")
  list(APPEND pending ${includes})
endwhile()

# The program finds the library beside it wherever the prefix is moved, and both remember libraries
# from outside the system's folders, such as a cluster's modules.
file(RELATIVE_PATH to_library ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_property(TARGET tubal_program APPEND PROPERTY INSTALL_RPATH "$ORIGIN/${to_library}")
set_property(TARGET tubal_probe APPEND PROPERTY INSTALL_RPATH "$ORIGIN/..")
set_target_properties(tubal tubal_program tubal_probe PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS tubal_program)
install(TARGETS tubal_probe DESTINATION ${CMAKE_INSTALL_LIBDIR}/tubal)
install(TARGETS tubal EXPORT tubal INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/tubal)
install(EXPORT tubal NAMESPACE tubal:: FILE tubal-targets.cmake DESTINATION ${package_folder})
write_basic_package_version_file(${PROJECT_BINARY_DIR}/package/tubal-config-version.cmake
  COMPATIBILITY AnyNewerVersion)
install(FILES ${CMAKE_CURRENT_LIST_DIR}/tubal-config.cmake
              ${PROJECT_BINARY_DIR}/package/tubal-config-version.cmake
        DESTINATION ${package_folder})

set(data_folder ${CMAKE_INSTALL_DATADIR}/tubal)
install(DIRECTORY configs jobs DESTINATION ${data_folder} USE_SOURCE_PERMISSIONS OPTIONAL
        PATTERN "slurm-*.out" EXCLUDE PATTERN runs EXCLUDE)
install(DIRECTORY tools DESTINATION ${data_folder} USE_SOURCE_PERMISSIONS
        FILES_MATCHING PATTERN "*.py" PATTERN "*.cpp" PATTERN __pycache__ EXCLUDE)
install(DIRECTORY tests/package/example DESTINATION ${data_folder})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL)
