# With CMAKE_UNITY_BUILD, a target's sources are compiled a folder at a time, which parses the heavy
# headers once for each folder. Names that are private to a file must then differ within its folder.
function(tubal_unite_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()
