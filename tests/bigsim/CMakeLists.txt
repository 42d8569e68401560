# The emulator's own code, in front of the stand-in's models in place of the real ones.
target_link_libraries(bigsim_tests PRIVATE $<TARGET_FILE:heddle_emulator> standin_models)
add_dependencies(bigsim_tests heddle_emulator jacobi leanmd)
if(TARGET PkgConfig::OTF2)
  target_compile_definitions(bigsim_tests PRIVATE HEDDLE_OTF2)
endif()
