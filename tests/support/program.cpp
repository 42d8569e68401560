#include "tests/support/program.h"

#include <filesystem>
#include <fstream>
#include <sstream>
#include <sys/wait.h>

Scratch::Scratch() : root(std::filesystem::temp_directory_path() / "heddle-test-XXXXXX") {
    if (!mkdtemp(root.data())) throw std::runtime_error("cannot make " + root);
}

Scratch::~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(root, ignored);
}

std::string Scratch::write(const std::string &name, const std::string &content) const {
    std::ofstream(path(name), std::ios::binary) << content;
    return path(name);
}

std::string read_file(const std::string &path) {
    std::ostringstream content;
    content << std::ifstream(path, std::ios::binary).rdbuf();
    return content.str();
}

Finished shell(const std::string &command) {
    Scratch scratch;
    std::string out = scratch.path("out"), err = scratch.path("err");
    int status = std::system(("(" + command + "\n) </dev/null >" + out + " 2>" + err).c_str());
    return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), read_file(out),
            read_file(err)};
}

Finished heddle(const std::string &arguments) {
    return shell("'" HEDDLE_BINARY_DIR "/heddle' " + arguments);
}

std::string data_path(const std::string &name) {
    const char *root = getenv("HEDDLE_DATA");
    return std::string(root ? root : HEDDLE_SOURCE_DIR "/../shared/data") + "/" + name;
}

bool have_data() { return std::filesystem::exists(data_path("README.md")); }
