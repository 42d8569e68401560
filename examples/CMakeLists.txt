# Programs for the emulator, built as build/examples/NAME/NAME.
foreach(name jacobi leanmd)
  add_executable(${name} ${name}/${name}.c emulated.c)
  heddle_source_rules(${name})
  target_link_libraries(${name} PRIVATE heddle_emulator)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/${name})
endforeach()
add_subdirectory(queueing)
