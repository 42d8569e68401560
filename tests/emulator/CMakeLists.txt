# The MPI programs that the tests run, built as a user would with the wrappers, into this folder.
set(here ${CMAKE_CURRENT_BINARY_DIR})
set(programs ${CMAKE_CURRENT_SOURCE_DIR}/programs)
file(GLOB checks CONFIGURE_DEPENDS programs/check*.c)
file(GLOB scenarios CONFIGURE_DEPENDS programs/scenarios*.c)

function(heddle_emulated_program name wrapper)
  cmake_parse_arguments(program "" "" "SOURCES;FLAGS;DEPENDS" ${ARGN})
  add_custom_command(OUTPUT ${here}/${name}
                     COMMAND ${PROJECT_BINARY_DIR}/${wrapper} -Wall -Wextra ${program_SOURCES}
                             -o ${here}/${name} ${program_FLAGS}
                     DEPENDS ${program_SOURCES} ${program_DEPENDS} heddle_mpi
                             ${PROJECT_BINARY_DIR}/${wrapper} VERBATIM)
  set_property(DIRECTORY APPEND PROPERTY EMULATED_PROGRAMS ${here}/${name})
endfunction()

heddle_emulated_program(checks heddle-mpicc SOURCES ${checks} FLAGS -lm DEPENDS programs/checks.h)
heddle_emulated_program(scenarios heddle-mpicc SOURCES ${scenarios} DEPENDS programs/scenarios.h)
heddle_emulated_program(libhistory.so heddle-mpicxx SOURCES ${programs}/library.cpp FLAGS -shared -fPIC)
heddle_emulated_program(objects heddle-mpicxx SOURCES ${programs}/objects.cpp
                        FLAGS -std=c++17 ${here}/libhistory.so DEPENDS ${here}/libhistory.so)
get_property(built DIRECTORY PROPERTY EMULATED_PROGRAMS)
add_custom_target(emulated_programs DEPENDS ${built})
add_dependencies(emulator_tests emulated_programs)
target_compile_definitions(emulator_tests PRIVATE PROGRAMS="${here}/" CMAKE="${CMAKE_COMMAND}")

if(MPI_C_FOUND AND MPIEXEC_EXECUTABLE)
  add_executable(real_checks ${checks})
  target_compile_options(real_checks PRIVATE -O0)
  target_link_libraries(real_checks PRIVATE MPI::MPI_C m)
  add_dependencies(emulator_tests real_checks)
  target_compile_definitions(emulator_tests PRIVATE MPIEXEC="${MPIEXEC_EXECUTABLE}")
endif()
