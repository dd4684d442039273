# With CMAKE_UNITY_BUILD, a target's sources are compiled in units, which parses the heavy headers
# once for each. Names that are private to a file must then differ within its unit.

# A unit for each folder, which keeps rebuilding quick.
function(tubal_unite_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# Then fewer and wider ones: each holds the sources whose folder below `top` matches one pattern.
function(tubal_unite_folders target top)
  get_target_property(sources ${target} SOURCES)
  foreach(pattern IN LISTS ARGN)
    set(matching ${sources})
    list(FILTER matching INCLUDE REGEX "/${top}/(${pattern})/")
    string(MAKE_C_IDENTIFIER ${pattern} group)
    set_source_files_properties(${matching} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()
