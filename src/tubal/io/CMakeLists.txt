target_sources(tubal PRIVATE
  array.cpp checkpoint.cpp checkpoint_file.cpp disk.cpp element.cpp files.cpp format.cpp frames.cpp
  image_read.cpp image_write.cpp ini.cpp mat_version.cpp npy.cpp npy_header.cpp shared_file.cpp
  slabs.cpp text.cpp)

# Declares the option TUBAL_WITH_<name>. AUTO builds the format if all that it NEEDS was found.
function(add_format name package)
  cmake_parse_arguments(PARSE_ARGV 2 format "" "" "NEEDS;SOURCES;INCLUDES;LIBRARIES")
  set(TUBAL_WITH_${name} AUTO CACHE STRING "Read and write ${name} files: AUTO, ON or OFF")
  set_property(CACHE TUBAL_WITH_${name} PROPERTY STRINGS AUTO ON OFF)
  set(built 0)
  if(TUBAL_WITH_${name})
    set(built 1)
    foreach(need IN LISTS format_NEEDS)
      if(NOT ${need})
        set(built 0)
      endif()
    endforeach()
  endif()
  target_compile_definitions(tubal PRIVATE TUBAL_WITH_${name}=${built})
  if(built)
    target_sources(tubal PRIVATE ${format_SOURCES})
    target_include_directories(tubal SYSTEM PRIVATE ${format_INCLUDES})
    target_link_libraries(tubal PRIVATE ${format_LIBRARIES})
  elseif(TUBAL_WITH_${name} STREQUAL "AUTO")
    message(STATUS "Building without ${name}; to have it, install ${package}")
  elseif(TUBAL_WITH_${name})
    message(FATAL_ERROR "TUBAL_WITH_${name} is on, but its library is missing: install ${package}")
  endif()
endfunction()

find_package(PNG QUIET)
add_format(PNG libpng-dev NEEDS PNG_FOUND SOURCES png.cpp LIBRARIES PNG::PNG)
target_compile_definitions(tubal PRIVATE TUBAL_WITH_MAT=0 TUBAL_WITH_HDF5=0 TUBAL_WITH_JPEG=0 TUBAL_WITH_BMP=0 TUBAL_WITH_TIFF=0)
