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
    set(gpu "#define HD_ON_GPU\n#include <cuda_runtime.h>\n")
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

# heddle_model_objects(NAME HANDLERS file [SOURCES files...] [LIBRARIES targets...])
#
# Makes the object libraries NAME_host (from SOURCES, if any), NAME_cpu and NAME_gpu.
function(heddle_model_objects name)
  cmake_parse_arguments(model "" HANDLERS "SOURCES;LIBRARIES" ${ARGN})
  get_filename_component(handlers ${model_HANDLERS} ABSOLUTE)
  set_property(GLOBAL PROPERTY HEDDLE_HANDLERS_${name} ${handlers})
  if(model_SOURCES)
    add_library(${name}_host OBJECT ${model_SOURCES})
    target_link_libraries(${name}_host PUBLIC Heddle::engine ${model_LIBRARIES})
  endif()
  heddle_add_instance(${name}_cpu ${name} ${handlers} kernels/cpu/instance.h c)
  if(TARGET Heddle::cuda)
    heddle_add_instance(${name}_gpu ${name} ${handlers} kernels/cuda/instance.cuh cu)
    target_link_libraries(${name}_gpu PUBLIC Heddle::cuda)
  else()
    heddle_add_instance(${name}_gpu ${name} ${handlers} kernels/cuda/absent.h c)
  endif()
endfunction()
