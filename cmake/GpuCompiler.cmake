# Sets CMAKE_CUDA_COMPILER if there is a working nvcc, also where it is not on the PATH.

include(CheckLanguage)
if(NOT CMAKE_CUDA_COMPILER AND NOT DEFINED ENV{CUDACXX})
  find_program(HEDDLE_NVCC nvcc PATHS /usr/local/cuda/bin)
  if(HEDDLE_NVCC)
    set(ENV{CUDACXX} ${HEDDLE_NVCC})
  endif()
endif()
check_language(CUDA)
