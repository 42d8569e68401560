# The MPI library that programs are emulated with, and the compiler wrappers that link it.
#
# The library and its mpi.h have a folder of their own, in the build tree and when installed, so that
# no other program finds them in place of the real MPI's.
include(GNUInstallDirs)
set(built_home ${PROJECT_BINARY_DIR}/mpi)
set(installed_home ${CMAKE_INSTALL_LIBDIR}/heddle/mpi)

file(GLOB sources CONFIGURE_DEPENDS mpi/*.c process/*.c runtime/*.c)
# It is loaded into users' programs, so it takes single files of Heddle, and none of its libraries.
set(shared_sources base/bandwidth.c base/error.c base/system.c models/replay/trace.c)
list(TRANSFORM shared_sources PREPEND ${PROJECT_SOURCE_DIR}/)

add_library(heddle_mpi SHARED ${sources} ${shared_sources})
heddle_source_rules(heddle_mpi)
target_include_directories(heddle_mpi BEFORE PRIVATE include ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(heddle_mpi PRIVATE HEDDLE_VERSION="${PROJECT_VERSION}")
# Sanitizers cannot follow it as it swaps stacks and globals, and must load before it.
target_compile_options(heddle_mpi PRIVATE -fno-sanitize=all -fno-math-errno -fno-semantic-interposition)
target_link_options(heddle_mpi PRIVATE -fno-sanitize=all
                    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map
                    LINKER:-z,initfirst,-z,now,-z,defs)
target_link_libraries(heddle_mpi PRIVATE Threads::Threads ${CMAKE_DL_LIBS} m)
set_target_properties(heddle_mpi PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${built_home}/lib)
set(headers include/mpi.h include/mpi_lacking.h)
foreach(header ${headers})
  configure_file(${header} ${built_home}/${header} COPYONLY)
endforeach()
add_dependencies(heddle heddle_mpi)

function(heddle_write_wrapper usual_name compiler_variable default_compiler)
  set(permissions OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  set(wrapper_to_home mpi)
  configure_file(wrapper.in ${PROJECT_BINARY_DIR}/heddle-${usual_name} @ONLY FILE_PERMISSIONS ${permissions})
  file(RELATIVE_PATH wrapper_to_home ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR}/heddle/mpi)
  configure_file(wrapper.in heddle-${usual_name} @ONLY)
  install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/heddle-${usual_name} TYPE BIN)
endfunction()
heddle_write_wrapper(mpicc HEDDLE_CC cc)
heddle_write_wrapper(mpicxx HEDDLE_CXX c++)

install(TARGETS heddle_mpi LIBRARY DESTINATION ${installed_home}/lib)
install(FILES ${headers} DESTINATION ${installed_home}/include)
