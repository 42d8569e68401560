# Compiles a model's handlers into each back end's loops.

# The folder that holds kernels/ and base/.
set(HEDDLE_KERNEL_ROOT ${CMAKE_CURRENT_LIST_DIR}/.. CACHE INTERNAL "")

# Writes a C file with a NULL-terminated table of pointers to the symbols that follow.
function(heddle_write_table file header type declaration tail)
  set(externs "")
  set(rows "")
  foreach(symbol ${ARGN})
    string(APPEND externs "extern const ${type} ${symbol};\n")
    string(APPEND rows "&${symbol}, ")
  endforeach()
  file(GENERATE OUTPUT ${file}
       CONTENT "#include \"${header}\"\n${externs}${declaration} = {${rows}NULL};\n${tail}\n")
endfunction()

# Writes the file that joins a model's handlers to `instance`, and makes it the object library
# `target`.
function(heddle_add_instance target name handlers instance extension)
  set(file ${CMAKE_CURRENT_BINARY_DIR}/${target}.${extension})
  set(gpu "")
  if(instance MATCHES "cuh$")
    # The reference to hd_gpu_parts links in the host's GPU code; see host/run/gpu_parts.cu.
    set(gpu "#include <cuda_runtime.h>
extern \"C\" const void *const hd_gpu_parts[];
extern const void *const ${name}_gpu_parts = hd_gpu_parts;
")
  endif()
  file(GENERATE OUTPUT ${file} CONTENT "#define HD_HANDLERS_ONLY
#define HD_MODEL_SYMBOL(suffix) ${name}##suffix
${gpu}#include \"${handlers}\"
#include \"${instance}\"
")
  add_library(${target} OBJECT ${file})
  target_include_directories(${target} PRIVATE ${HEDDLE_KERNEL_ROOT})
  target_link_libraries(${target} PRIVATE Heddle::engine)
endfunction()

# heddle_model_objects(NAME HANDLERS file [SOURCES files...] [LIBRARIES targets...]
#                      [PREFIX text] [CPU_ONLY])
#
# Makes the object libraries PREFIX_host (from SOURCES, if any), PREFIX_cpu and PREFIX_gpu. The
# prefix is NAME by default.
function(heddle_model_objects name)
  cmake_parse_arguments(model CPU_ONLY "HANDLERS;PREFIX" "SOURCES;LIBRARIES" ${ARGN})
  set(prefix ${name})
  if(model_PREFIX)
    set(prefix ${model_PREFIX})
  endif()
  get_filename_component(handlers ${model_HANDLERS} ABSOLUTE)
  if(model_SOURCES)
    add_library(${prefix}_host OBJECT ${model_SOURCES})
    target_link_libraries(${prefix}_host PUBLIC Heddle::engine ${model_LIBRARIES})
  endif()
  heddle_add_instance(${prefix}_cpu ${name} ${handlers} kernels/cpu/instance.h c)
  # The loops inline all that a handler calls, which keeps its hd_lp in registers. GCC would leave
  # out the functions that it has specialised.
  target_compile_options(${prefix}_cpu PRIVATE
    "$<$<C_COMPILER_ID:GNU>:-fno-ipa-sra;-fno-ipa-cp;-fno-ipa-cp-clone;-fno-partial-inlining>")
  if(TARGET Heddle::cuda AND NOT model_CPU_ONLY)
    heddle_add_instance(${prefix}_gpu ${name} ${handlers} kernels/cuda/instance.cuh cu)
    target_link_libraries(${prefix}_gpu PUBLIC Heddle::cuda)
  else()
    heddle_add_instance(${prefix}_gpu ${name} ${handlers} kernels/cuda/absent.h c)
  endif()
endfunction()

function(heddle_model_program name file)
  if(NOT name MATCHES "^[A-Za-z_][A-Za-z0-9_]*$")
    message(FATAL_ERROR "heddle_add_model: '${name}' must be a C name, as given to HD_HANDLERS")
  endif()
  set(sources ${ARGN})
  list(REMOVE_ITEM sources CPU_ONLY)
  set(flags ${ARGN})
  list(FILTER flags INCLUDE REGEX "^CPU_ONLY$")
  # The prefix keeps these apart from the built-in models' targets under FetchContent.
  heddle_model_objects(${name} HANDLERS ${file} PREFIX ${name}_handlers ${flags})
  set(main ${CMAKE_CURRENT_BINARY_DIR}/${name}_main.c)
  heddle_write_table(${main} heddle/cli.h hd_model "static const hd_model *const models[]"
                     "int main(int argc, char **argv) { return hd_cli_main(argc, argv, models); }"
                     ${name}_model)
  add_executable(${name} ${main} ${file} ${sources})
  foreach(part ${name}_handlers_cpu ${name}_handlers_gpu)
    target_include_directories(${part} PRIVATE $<TARGET_PROPERTY:${name},INCLUDE_DIRECTORIES>)
    target_compile_definitions(${part} PRIVATE $<TARGET_PROPERTY:${name},COMPILE_DEFINITIONS>)
    target_link_libraries(${name} PRIVATE ${part})
  endforeach()
  target_link_libraries(${name} PRIVATE Heddle::engine)
endfunction()

# heddle_add_model(NAME file.c [more host sources...] [CPU_ONLY])
#
# Makes the program NAME, with Heddle's whole command line, from a file that holds handlers and,
# inside `#ifndef HD_HANDLERS_ONLY`, defines NAME_model. A macro, because a language cannot be
# enabled from a function, and FetchContent enables CUDA only in Heddle's own folder.
macro(heddle_add_model)
  if(TARGET Heddle::cuda AND NOT CMAKE_CUDA_COMPILER_LOADED)
    enable_language(CXX CUDA)
  endif()
  heddle_model_program(${ARGV})
endmacro()
