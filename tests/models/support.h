// What the tests of several models share.
#pragma once

#include "tests/support/program.h"
#include "tests/support/run.h"

inline std::string replaced(std::string text, const std::string &from, const std::string &to) {
    return text.replace(text.find(from), from.size(), to);
}

inline void expect_refusal(const std::string &model, const std::string &options,
                           const std::string &message) {
    Outcome outcome = try_run(model, options);
    EXPECT_EQ(outcome.status, HD_BAD_INPUT) << message;
    EXPECT_TRUE(contains(outcome.error, message));
}

// Runs with a window so wide that a good share of the work is rolled back.
inline void expect_rollbacks_change_nothing(const std::string &model, const std::string &options,
                                            const std::string &engine) {
    Outcome wide = run(model, options + " --sync optimistic " + engine);
    expect_same(run(model, options + " --backend reference"), wide, options);
    EXPECT_GT(wide["executed"], 1.2 * wide["committed"]) << options;
}

#ifdef HEDDLE_PNG
#include <png.h>

struct Picture {
    uint32_t width = 0, height = 0;
    std::vector<uint32_t> pixels;
    static constexpr uint32_t white = 0xFFFFFFFF;

    explicit Picture(const std::string &path) {
        png_image image{};
        image.version = PNG_IMAGE_VERSION;
        EXPECT_TRUE(png_image_begin_read_from_file(&image, path.c_str())) << path;
        image.format = PNG_FORMAT_RGBA;
        width = image.width;
        height = image.height;
        pixels.resize(size_t{width} * height);
        EXPECT_TRUE(png_image_finish_read(&image, nullptr, pixels.data(), 0, nullptr)) << path;
    }
    uint32_t at(size_t x, size_t y) const { return pixels.at(y * width + x); }
};
#endif
