file(GLOB table_sources CONFIGURE_DEPENDS tables/*.cpp)
target_sources(tubal PRIVATE
  cfl.cpp images/frames.cpp mat_version.cpp npy.cpp npy_header.cpp recognise.cpp ${table_sources})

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
add_format(PNG libpng-dev NEEDS PNG_FOUND SOURCES images/png.cpp LIBRARIES PNG::PNG)

find_package(JPEG QUIET)
find_path(EXIF_INCLUDE_DIR libexif/exif-data.h)
find_library(EXIF_LIBRARY exif)
add_format(JPEG "libjpeg-dev and libexif-dev" NEEDS JPEG_FOUND EXIF_INCLUDE_DIR EXIF_LIBRARY
  SOURCES images/jpeg.cpp INCLUDES ${EXIF_INCLUDE_DIR} LIBRARIES JPEG::JPEG ${EXIF_LIBRARY})

find_path(STB_INCLUDE_DIR stb_image.h PATH_SUFFIXES stb)
find_library(STB_LIBRARY stb)
add_format(BMP libstb-dev NEEDS STB_INCLUDE_DIR STB_LIBRARY
  SOURCES images/bmp.cpp INCLUDES ${STB_INCLUDE_DIR} LIBRARIES ${STB_LIBRARY})

find_package(TIFF 4.1 QUIET)
file(GLOB tiff_sources CONFIGURE_DEPENDS images/*tiff*.cpp)
add_format(TIFF libtiff-dev NEEDS TIFF_FOUND
  SOURCES ${tiff_sources}
  LIBRARIES TIFF::TIFF)

# matio's pkg-config file would bring in the headers of another HDF5.
find_package(ZLIB QUIET)
find_path(MATIO_INCLUDE_DIR matio.h)
find_library(MATIO_LIBRARY matio)
add_format(MAT libmatio-dev NEEDS MATIO_INCLUDE_DIR MATIO_LIBRARY ZLIB_FOUND
  SOURCES mat.cpp mat_layout.cpp INCLUDES ${MATIO_INCLUDE_DIR} LIBRARIES ${MATIO_LIBRARY} ZLIB::ZLIB)

# A serial HDF5 serves as well: see hdf5_reader.cpp.
set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 1.10 QUIET COMPONENTS C)
add_format(HDF5 libhdf5-openmpi-dev NEEDS HDF5_FOUND
  SOURCES hdf5.cpp hdf5_file.cpp hdf5_reader.cpp hdf5_storage.cpp
  INCLUDES ${HDF5_INCLUDE_DIRS} LIBRARIES ${HDF5_C_LIBRARIES})

find_path(NETCDF_INCLUDE_DIR netcdf.h)
find_library(NETCDF_LIBRARY netcdf)
add_format(NETCDF libnetcdf-dev NEEDS NETCDF_INCLUDE_DIR NETCDF_LIBRARY
  SOURCES netcdf.cpp netcdf_entries.cpp netcdf_file.cpp netcdf_layout.cpp netcdf_variable.cpp
  INCLUDES ${NETCDF_INCLUDE_DIR} LIBRARIES ${NETCDF_LIBRARY})

find_path(NIFTI_INCLUDE_DIR nifti2_io.h PATH_SUFFIXES nifti)
find_library(NIFTI_LIBRARY nifti2)
add_format(NIFTI "libnifti2-dev and zlib1g-dev" NEEDS NIFTI_INCLUDE_DIR NIFTI_LIBRARY ZLIB_FOUND
  SOURCES nifti.cpp nifti_header.cpp
  INCLUDES ${NIFTI_INCLUDE_DIR} LIBRARIES ${NIFTI_LIBRARY} ZLIB::ZLIB)

find_path(ZIP_INCLUDE_DIR zip.h)
find_library(ZIP_LIBRARY zip)
add_format(NPZ libzip-dev NEEDS ZIP_INCLUDE_DIR ZIP_LIBRARY
  SOURCES npz.cpp npz_sparse.cpp INCLUDES ${ZIP_INCLUDE_DIR} LIBRARIES ${ZIP_LIBRARY})
