add_library(heddle_emulator STATIC emulator.c node.c loads.c)
add_library(Heddle::emulator ALIAS heddle_emulator)
heddle_source_rules(heddle_emulator)
target_link_libraries(heddle_emulator PUBLIC heddle_models)
