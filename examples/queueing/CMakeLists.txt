# The model of docs/writing-a-model.md, built as build/examples/queueing/queueing.
heddle_add_model(queueing queueing.c)
heddle_source_rules(queueing)
