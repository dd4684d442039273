# The Python module, which is built into python/ at the top of the build folder.

set(TUBAL_WITH_PYTHON AUTO CACHE STRING "Build the Python module: AUTO, ON or OFF")
set_property(CACHE TUBAL_WITH_PYTHON PROPERTY STRINGS AUTO ON OFF)
if(NOT TUBAL_WITH_PYTHON OR TUBAL_SANITIZE)  # an interpreter cannot load a sanitized library
  return()
endif()

# Outside an environment, the first python3 on PATH may not be the one that has NumPy.
find_program(PYTHON_ON_PATH python3)
set(candidates /usr/bin/python3 ${PYTHON_ON_PATH})
if(DEFINED ENV{VIRTUAL_ENV} OR DEFINED ENV{CONDA_PREFIX})
  list(REVERSE candidates)
endif()
foreach(candidate IN LISTS candidates)
  if(NOT Python_EXECUTABLE)
    execute_process(COMMAND ${candidate} -c "import numpy" RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(failed EQUAL 0)
      set(Python_EXECUTABLE ${candidate} CACHE FILEPATH "The Python that the module is for" FORCE)
    endif()
  endif()
endforeach()
find_package(Python 3.10 QUIET COMPONENTS Interpreter Development.Module)
if(Python_FOUND)
  find_package(pybind11 2.10 CONFIG QUIET)
endif()
if(NOT pybind11_FOUND)
  set(packages "python3-dev, python3-numpy and pybind11-dev")
  if(NOT TUBAL_WITH_PYTHON STREQUAL "AUTO")
    message(FATAL_ERROR "TUBAL_WITH_PYTHON is on, but something is missing: install ${packages}")
  endif()
  message(STATUS "Building without the Python module; to have it, install ${packages}")
  return()
endif()

set(built ${PROJECT_BINARY_DIR}/python/tubal)
Python_add_library(tubal_python MODULE WITH_SOABI host.cpp module.cpp)
target_link_libraries(tubal_python PRIVATE tubal pybind11::headers)
target_compile_options(tubal_python PRIVATE -O2)  # it builds faster, and the work is in the library
set_target_properties(tubal_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${built}
  CXX_VISIBILITY_PRESET hidden INSTALL_RPATH_USE_LINK_PATH ON)
add_dependencies(tubal_products tubal_python)
file(GLOB files CONFIGURE_DEPENDS tubal/*.py tubal/*.pyi tubal/py.typed)
file(COPY ${files} DESTINATION ${built})
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${files})

# Where Python looks depends on the prefix, which is known only when installing. Each such folder is
# three deep.
set(versioned lib/python${Python_VERSION_MAJOR}.${Python_VERSION_MINOR})
install(CODE "set(python_folder ${versioned}/site-packages)")
if(Python_SITEARCH MATCHES "dist-packages")
  install(CODE "
    if(CMAKE_INSTALL_PREFIX MATCHES \"/usr/?$\")
      set(python_folder lib/python3/dist-packages)
    elseif(CMAKE_INSTALL_PREFIX MATCHES \"/usr/local/?$\")
      set(python_folder ${versioned}/dist-packages)
    endif()")
endif()
file(RELATIVE_PATH to_library ${CMAKE_INSTALL_PREFIX}/a/b/c/tubal ${CMAKE_INSTALL_FULL_LIBDIR})
set_property(TARGET tubal_python APPEND PROPERTY INSTALL_RPATH "$ORIGIN/${to_library}")
install(TARGETS tubal_python DESTINATION "\${python_folder}/tubal")
install(FILES ${files} DESTINATION "\${python_folder}/tubal")
install(CODE [[message(STATUS "If Python does not find tubal, add ${CMAKE_INSTALL_PREFIX}/${python_folder} to PYTHONPATH")]])
set(tubal_python_version ${Python_VERSION_MAJOR}.${Python_VERSION_MINOR} CACHE INTERNAL "")
