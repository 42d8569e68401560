# Sets CMAKE_CUDA_COMPILER if there is a working nvcc, also where it is not on the PATH.

include(CheckLanguage)
if(NOT CMAKE_CUDA_COMPILER AND NOT DEFINED ENV{CUDACXX})
  find_program(HEDDLE_NVCC nvcc PATHS /usr/local/cuda/bin)
  if(HEDDLE_NVCC)
    set(ENV{CUDACXX} ${HEDDLE_NVCC})
  endif()
endif()
check_language(CUDA)

# Older toolkits, such as Ubuntu 22.04's, know neither __grid_constant__ nor sm_90.
if(CMAKE_CUDA_COMPILER)
  execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --version OUTPUT_VARIABLE heddle_nvcc_version)
  if(heddle_nvcc_version MATCHES "release ([0-9]+\\.[0-9]+)" AND CMAKE_MATCH_1 VERSION_LESS 11.8)
    message(WARNING "Heddle needs CUDA 11.8 or newer, and ${CMAKE_CUDA_COMPILER} is "
                    "${CMAKE_MATCH_1}; set CMAKE_CUDA_COMPILER to a newer nvcc")
    set(CMAKE_CUDA_COMPILER NOTFOUND)
  endif()
endif()
