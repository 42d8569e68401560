/* Everything that a model includes. docs/writing-a-model.md walks through it. */
#ifndef HEDDLE_MODEL_H
#define HEDDLE_MODEL_H

#include <heddle/handler.h>
#include <heddle/setup.h>

#endif
