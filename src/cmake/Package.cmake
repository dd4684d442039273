# The targets `package` (a .deb) and `package_source` (a .tar.gz).

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_VERBATIM_VARIABLES ON)
if(NOT CPACK_PACKAGE_CONTACT)
  set(CPACK_PACKAGE_CONTACT "The tubal developers")
endif()
set(CPACK_PACKAGE_DESCRIPTION
  "An MPI program, C++ library and Python module that complete images and arrays,
separate outliers, recover tensors from measurements, and compute the t-SVD.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
# Open MPI starts a daemon from openmpi-bin even for a single process.
set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
if(TARGET tubal_python)
  string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", python${tubal_python_version}, python3-numpy")
endif()
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-numpy, python3-matplotlib, python3-pil")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS
  "libopenmpi-dev, cmake, python3-mpi4py, python3-opencv, python3-skimage")

set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_PACKAGE_FILE_NAME tubal-${PROJECT_VERSION})
# Naming what goes in keeps out build folders, runs and stray data, whatever they are called.
string(REGEX REPLACE "[][+.*?^$()|]" "\\\\\\0" root "${PROJECT_SOURCE_DIR}")
set(CPACK_SOURCE_IGNORE_FILES "/__pycache__/" "/\\.(pytest|mypy)_cache/" "/slurm-[^/]*\\.out$"
                              "^${root}/.+/runs/")
set(CPACK_SOURCE_INSTALLED_DIRECTORIES "")
foreach(folder .ci configs docs jobs src tests tools)
  if(EXISTS ${PROJECT_SOURCE_DIR}/${folder})
    list(APPEND CPACK_SOURCE_INSTALLED_DIRECTORIES ${PROJECT_SOURCE_DIR}/${folder} /${folder})
  endif()
endforeach()
foreach(file CMakeLists.txt README.md .clang-format .clang-tidy .flake8 .gitignore .mypy.ini)
  if(EXISTS ${PROJECT_SOURCE_DIR}/${file})
    configure_file(${file} ${PROJECT_BINARY_DIR}/package/top/${file} COPYONLY)
  endif()
endforeach()
list(APPEND CPACK_SOURCE_INSTALLED_DIRECTORIES ${PROJECT_BINARY_DIR}/package/top /)

include(CPack)
