# No GPU compiler would accept this model's handlers.
heddle_add_model(faulty faulty.c CPU_ONLY)
heddle_source_rules(faulty)
add_dependencies(adoption_tests faulty queueing)
