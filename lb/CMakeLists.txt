file(GLOB sources CONFIGURE_DEPENDS *.c */*.c)
target_sources(heddle_engine PRIVATE ${sources})
