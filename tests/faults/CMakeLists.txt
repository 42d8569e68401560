foreach(function malloc calloc realloc strdup posix_memalign aligned_alloc free)
  target_link_options(faults_tests PRIVATE -Wl,--wrap=${function})
endforeach()
