// Runs programs, and gives tests files to work on.
#pragma once

#include <string>

struct Finished {
    int status = 0; // 128 plus the signal, if one ended it
    std::string out, err;
};

// A shell command; and build/heddle with arguments as a shell would read them.
Finished shell(const std::string &command);
Finished heddle(const std::string &arguments);

// A folder that is removed with the object.
class Scratch {
  public:
    Scratch();
    ~Scratch();
    Scratch(const Scratch &) = delete;
    Scratch &operator=(const Scratch &) = delete;

    std::string path(const std::string &name) const { return root + "/" + name; }
    // Returns the path.
    std::string write(const std::string &name, const std::string &content) const;

  private:
    std::string root;
};

std::string read_file(const std::string &path);

// A file among the public data sets: under $HEDDLE_DATA, or ../shared/data beside the checkout.
std::string data_path(const std::string &name);
bool have_data();
#define SKIP_WITHOUT_DATA()                                                                        \
    if (!have_data()) GTEST_SKIP() << "the public data sets are not at " << data_path("")
